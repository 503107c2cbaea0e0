// What JavaScript cannot do with memory.

#include <malloc.h>
#include <stdint.h>

#include "addon.h"

// addressOf(words): where an Int32Array begins.
napi_value address_of(napi_env env, napi_callback_info info) {
  napi_value array, address = NULL;
  read_arguments(env, info, 1, &array, NULL);
  size_t length;
  void *data = read_array(env, array, napi_int32_array, &length);
  if (data) napi_create_double(env, (double)(uintptr_t)data, &address);
  return address;
}

// prefetch(addresses, count, reach): fetches each address, and what lies `reach` octets on.
// A loop in JavaScript is too long for the processor to wait for many places at once.
// Each address has to lie in an array that the caller holds.
napi_value prefetch(napi_env env, napi_callback_info info) {
  napi_value args[3];
  read_arguments(env, info, 3, args, NULL);
  size_t length, count = read_int(env, args[1]), reach = read_int(env, args[2]);
  const double *addresses = read_array(env, args[0], napi_float64_array, &length);
  if (!addresses || count > length) return NULL;
  // The processor drops a prefetch instruction for a page that it has not used lately, so the first line is read.
  for (size_t at = 0; at < count; at++) (void)*(const volatile char *)(intptr_t)addresses[at];
  for (size_t at = 0; at < count; at++) __builtin_prefetch((const char *)(intptr_t)addresses[at] + reach);
  return NULL;
}

// trim(): gives freed memory back to the system. glibc keeps what a thread has freed, even after the thread has ended.
napi_value trim(napi_env env, napi_callback_info info) {
#ifdef __GLIBC__
  malloc_trim(0);
#endif
  return NULL;
}
