# Printed by `ddsync compose`. Keep it in the folder where that ran.
#
#     docker compose up --exit-code-from coordinator
#
# For example, DDSYNC_DROP=0.2 before that command loses a fifth of the messages.
# The coordinator's environment lists the other settings; see docs/compose.md.

x-process: &process
  image: ${DDSYNC_IMAGE:-ddsync:0.1.0}
  init: true
  read_only: true
  networks: [fleet]
  pull_policy: never # the exosystem's service builds the image if it is missing
  security_opt: [no-new-privileges]
  volumes: ["presence:/run/ddsync"]
  environment: &environment
    DDSYNC_TIMEOUT: ${DDSYNC_TIMEOUT:-}
    DDSYNC_PROCESSES: "7"

services:
  exosystem:
    <<: *process
    build:
      context: "${DDSYNC_SOURCE:-.}"
      args:
        BASE_IMAGE: ${DDSYNC_BASE_IMAGE:-debian:bookworm-slim}
    command: [ddsync-exosystem, "--coordinator=coordinator:5555", --insecure]

  agent-1:
    <<: *process
    command: [ddsync-agent, "--name=1", "--coordinator=coordinator:5555", --insecure]

  agent-2:
    <<: *process
    command: [ddsync-agent, "--name=2", "--coordinator=coordinator:5555", --insecure]

  agent-3:
    <<: *process
    command: [ddsync-agent, "--name=3", "--coordinator=coordinator:5555", --insecure]

  agent-4:
    <<: *process
    command: [ddsync-agent, "--name=4", "--coordinator=coordinator:5555", --insecure]

  agent-5:
    <<: *process
    command: [ddsync-agent, "--name=5", "--coordinator=coordinator:5555", --insecure]

  coordinator:
    <<: *process
    command: [ddsync, run, "configs/paper.yaml", "--out=results/compose",
              "--listen=0.0.0.0:5555", --insecure, --no-spawn]
    environment:
      <<: *environment
      DDSYNC_DROP: ${DDSYNC_DROP:-}
      DDSYNC_DELAY: ${DDSYNC_DELAY:-}
      DDSYNC_SEED: ${DDSYNC_SEED:-}
      DDSYNC_STEPS: ${DDSYNC_STEPS:-}
      DDSYNC_FLAGS: ${DDSYNC_FLAGS:-}
      DDSYNC_OUT: ${DDSYNC_OUT:-}
    user: root # only to become the owner of this folder, before ddsync starts
    working_dir: /srv/ddsync
    volumes:
      - .:/srv/ddsync
      - presence:/run/ddsync
    stop_grace_period: 2m
    depends_on: # so that it is stopped first, and releases the others
      - exosystem
      - agent-1
      - agent-2
      - agent-3
      - agent-4
      - agent-5

networks:
  fleet:
    internal: true

volumes:
  presence: {} # holds only locks, by which the containers see each other end
