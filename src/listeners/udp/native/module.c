#include <errno.h>
#include <stdio.h>
#include <uv.h>

#include "addon.h"

void read_arguments(napi_env env, napi_callback_info info, size_t count, napi_value *values, void **data) {
  napi_get_cb_info(env, info, &count, values, NULL, data);
}

int32_t read_int(napi_env env, napi_value value) {
  int32_t number = -1;
  napi_get_value_int32(env, value, &number);
  return number;
}

napi_value make_int(napi_env env, int32_t number) {
  napi_value value = NULL;
  napi_create_int32(env, number, &value);
  return value;
}

void *read_array(napi_env env, napi_value value, napi_typedarray_type type, size_t *length) {
  napi_typedarray_type found;
  void *data = NULL;
  if (napi_get_typedarray_info(env, value, &found, length, &data, NULL, NULL) == napi_ok && found == type && data) {
    return data;
  }
  napi_throw_type_error(env, NULL, "expected a typed array of another kind");
  return NULL;
}

napi_value throw_errno(napi_env env, const char *call) {
  int error = uv_translate_sys_error(errno);
  char message[128];
  snprintf(message, sizeof message, "%s: %s", call, uv_strerror(error));
  napi_throw_error(env, uv_err_name(error), message);
  return NULL;
}

void add_method(napi_env env, napi_value object, const char *name, napi_callback method, void *data) {
  napi_value function;
  napi_create_function(env, name, NAPI_AUTO_LENGTH, method, data, &function);
  napi_set_named_property(env, object, name, function);
}

NAPI_MODULE_INIT() {
  add_method(env, exports, "openSocket", open_socket, NULL);
  add_method(env, exports, "localPort", local_port, NULL);
  add_method(env, exports, "closeSocket", close_socket, NULL);
  add_method(env, exports, "receiveRuns", receive_runs, NULL);
  add_method(env, exports, "writeRoute", write_route, NULL);
  add_method(env, exports, "createBatch", create_batch, NULL);
  add_method(env, exports, "addressOf", address_of, NULL);
  add_method(env, exports, "prefetch", prefetch, NULL);
  add_method(env, exports, "trim", trim, NULL);
  return exports;
}
