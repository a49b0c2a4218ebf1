// Receives with Aravis for a while, and prints its frame counts as `gigerx grab --json` does.
// Arguments: address, milliseconds, socket buffer in KiB, 1 or 0 for resends, heartbeat timeout.

#include <arv.h>
#include <stdio.h>
#include <stdlib.h>

int main(int argc, char **argv) {
  if (argc != 6) return 2;
  GError *error = NULL;
  ArvCamera *camera = arv_camera_new(argv[1], &error);
  if (camera == NULL) {
    fprintf(stderr, "%s\n", error->message);
    return 1;
  }
  arv_device_write_register(arv_camera_get_device(camera), 0x0938, atoi(argv[5]), NULL);
  arv_camera_gv_set_stream_options(camera, ARV_GV_STREAM_OPTION_PACKET_SOCKET_DISABLED);
  arv_camera_gv_set_packet_size_adjustment(camera, ARV_GV_PACKET_SIZE_ADJUSTMENT_NEVER);
  ArvStream *stream = arv_camera_create_stream(camera, NULL, NULL, NULL);
  g_object_set(stream, "socket-buffer", ARV_GV_STREAM_SOCKET_BUFFER_FIXED, "socket-buffer-size",
               atoi(argv[3]) << 10, "packet-resend",
               atoi(argv[4]) ? ARV_GV_STREAM_PACKET_RESEND_ALWAYS : ARV_GV_STREAM_PACKET_RESEND_NEVER,
               NULL);
  size_t payload = arv_camera_get_payload(camera, NULL);
  for (int i = 0; i < 64; i++) arv_stream_push_buffer(stream, arv_buffer_new(payload, NULL));

  int whole = 0, failed = 0;
  arv_camera_start_acquisition(camera, NULL);
  fputs("receiving\n", stderr);
  for (gint64 end = g_get_monotonic_time() + atoi(argv[2]) * 1000; g_get_monotonic_time() < end;) {
    ArvBuffer *buffer = arv_stream_timeout_pop_buffer(stream, 20000);
    if (buffer == NULL) continue;
    if (arv_buffer_get_status(buffer) == ARV_BUFFER_STATUS_SUCCESS) whole++;
    else failed++;
    arv_stream_push_buffer(stream, buffer);
  }
  // A camera that has dropped its controller refuses this.
  arv_camera_stop_acquisition(camera, &error);
  printf("{\"frames\":{\"complete\":%d,\"incomplete\":%d}}\n", whole, failed);
  g_object_unref(stream);
  g_object_unref(camera);
  return error != NULL;
}
