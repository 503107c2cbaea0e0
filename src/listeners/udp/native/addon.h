// Moves batches of datagrams between a socket and memory that JavaScript shares. It knows no protocol.
#pragma once

#include <node_api.h>
#include <stdbool.h>
#include <stddef.h>

// Older headers lack these. A kernel that does not know them refuses, and each datagram then travels alone.
#include <netinet/udp.h>
#ifndef UDP_SEGMENT
#define UDP_SEGMENT 103
#endif
#ifndef UDP_GRO
#define UDP_GRO 104
#endif

// Fetches exactly `count` arguments; missing ones are undefined.
void read_arguments(napi_env env, napi_callback_info info, size_t count, napi_value *values, void **data);
int32_t read_int(napi_env env, napi_value value);
napi_value make_int(napi_env env, int32_t number);
// The elements of a typed array of this type, or NULL after throwing.
void *read_array(napi_env env, napi_value value, napi_typedarray_type type, size_t *length);
// Throws an Error whose `code` names errno, as Node's own do.
napi_value throw_errno(napi_env env, const char *call);
void add_method(napi_env env, napi_value object, const char *name, napi_callback method, void *data);

// While it is on, the kernel refuses a datagram that it would have to cut into fragments.
void forbid_fragments(int fd, bool on);

napi_value open_socket(napi_env env, napi_callback_info info);
napi_value local_port(napi_env env, napi_callback_info info);
napi_value close_socket(napi_env env, napi_callback_info info);
napi_value receive_runs(napi_env env, napi_callback_info info);
napi_value write_route(napi_env env, napi_callback_info info);
napi_value create_batch(napi_env env, napi_callback_info info);
napi_value address_of(napi_env env, napi_callback_info info);
napi_value prefetch(napi_env env, napi_callback_info info);
napi_value trim(napi_env env, napi_callback_info info);
