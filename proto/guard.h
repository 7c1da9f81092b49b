/* ZeroMQ aborts when it gets no thread or no memory. This turns that into an ordinary failure. */
#ifndef DDS_PROTO_GUARD_H
#define DDS_PROTO_GUARD_H

/* zmq_socket. From then on such an abort prints the cause and exits with DDS_FAILED. */
void *dds_guarded_socket(void *context, int type);

#endif
