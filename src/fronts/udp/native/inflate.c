// The zlib inside Node, on fixed buffers: see `Inflater` in deflate/codec.ts.
#include <stdlib.h>
#include <zlib.h>

#include "addon.h"

typedef struct {
  z_stream stream;
  uint8_t *memory;
  size_t length;
} inflater_t;

// inflate(start, end, out, room)
static napi_value inflate_range(napi_env env, napi_callback_info info) {
  inflater_t *inflater;
  napi_value args[4];
  read_arguments(env, info, 4, args, (void **)&inflater);
  int64_t start = read_int(env, args[0]), end = read_int(env, args[1]);
  int64_t out = read_int(env, args[2]), room = read_int(env, args[3]);
  int64_t length = inflater->length;
  if (start < 0 || end < start || end > length || out < 0 || room < 0 || out + room > length) {
    napi_throw_range_error(env, NULL, "the range is outside the memory");
    return NULL;
  }
  z_stream *stream = &inflater->stream;
  inflateReset(stream);
  stream->next_in = inflater->memory + start;
  stream->avail_in = end - start;
  stream->next_out = inflater->memory + out;
  stream->avail_out = room;
  bool whole = inflate(stream, Z_FINISH) == Z_STREAM_END && stream->avail_in == 0;
  int32_t written = room - stream->avail_out;
  return make_int(env, whole ? written : ~written);
}

static void on_collected(napi_env env, void *data, void *hint) {
  (void)env, (void)hint;
  inflateEnd(&((inflater_t *)data)->stream);
  free(data);
}

// createInflater(memory): { inflate }
napi_value create_inflater(napi_env env, napi_callback_info info) {
  napi_value array, object;
  read_arguments(env, info, 1, &array, NULL);
  size_t length;
  uint8_t *memory = read_array(env, array, napi_uint8_array, &length);
  if (!memory) return NULL;
  inflater_t *inflater = calloc(1, sizeof *inflater);
  if (!inflater || inflateInit2(&inflater->stream, -MAX_WBITS) != Z_OK) {
    free(inflater);
    napi_throw_error(env, NULL, "zlib could not start");
    return NULL;
  }
  inflater->memory = memory;
  inflater->length = length;
  napi_create_object(env, &object);
  napi_add_finalizer(env, object, inflater, on_collected, NULL, NULL);
  napi_set_named_property(env, object, "memory", array);
  add_method(env, object, "inflate", inflate_range, inflater);
  return object;
}
