/* ZeroMQ aborts when it gets no thread or no memory. In a program that links this file, such an
 * abort prints the cause and exits with DDS_FAILED. The file therefore belongs in no library. */
#ifndef DDS_PROTO_GUARD_H
#define DDS_PROTO_GUARD_H

void *dds_guarded_socket(void *context, int type); /* as zmq_socket */

#endif
