// Receives with Aravis until the camera falls silent, and prints what gigerx_peer.ts prints.
// Arguments: address, "socket" or "ring", "default" or "tuned", buffers, warm-up frames, and
// optionally the socket buffer in KB. With -1 warm-up frames it ends at the first frame.

#include <arv.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

#define MAX_FRAMES 2000000
#define SILENCE_US 1000000

static double milliseconds(clockid_t clock) {
  struct timespec now;
  clock_gettime(clock, &now);
  return now.tv_sec * 1e3 + now.tv_nsec / 1e6;
}

int main(int argc, char **argv) {
  if (argc < 6) return 2;
  GError *error = NULL;
  ArvCamera *camera = arv_camera_new(argv[1], &error);
  if (camera == NULL) {
    fprintf(stderr, "%s\n", error->message);
    return 1;
  }
  if (strcmp(argv[2], "ring") != 0) {
    arv_camera_gv_set_stream_options(camera, ARV_GV_STREAM_OPTION_PACKET_SOCKET_DISABLED);
  }
  arv_camera_gv_set_packet_size_adjustment(camera, ARV_GV_PACKET_SIZE_ADJUSTMENT_NEVER);
  ArvStream *stream = arv_camera_create_stream(camera, NULL, NULL, NULL);
  g_object_set(stream, "socket-buffer", ARV_GV_STREAM_SOCKET_BUFFER_FIXED, "socket-buffer-size",
               (argc > 6 ? atoi(argv[6]) : 4096) << 10, NULL);
  if (strcmp(argv[3], "tuned") == 0) {
    g_object_set(stream, "initial-packet-timeout", 100u, "packet-timeout", 2000u,
                 "frame-retention", 200000u, "packet-request-ratio", 2.0, NULL);
  }
  size_t payload = arv_camera_get_payload(camera, NULL);
  for (int i = atoi(argv[4]); i > 0; i--) {
    // gigerx touches its pool before the first frame, so Aravis gets touched buffers too.
    arv_stream_push_buffer(stream, arv_buffer_new(payload, memset(malloc(payload), 1, payload)));
  }

  static double delays[MAX_FRAMES];
  int warm_up = atoi(argv[5]), frames = 0, whole = 0;
  double first_cpu = 0, last_cpu = 0, first_at = 0, last_at = 0;
  arv_camera_start_acquisition(camera, NULL);
  for (ArvBuffer *buffer; (buffer = arv_stream_timeout_pop_buffer(stream, SILENCE_US));) {
    last_at = milliseconds(CLOCK_REALTIME);
    if (arv_buffer_get_status(buffer) == ARV_BUFFER_STATUS_SUCCESS && whole < MAX_FRAMES) {
      delays[whole++] = last_at - arv_buffer_get_timestamp(buffer) / 1e6;
    }
    arv_stream_push_buffer(stream, buffer);
    if (warm_up < 0) break;
    if (frames++ == warm_up) {
      first_cpu = milliseconds(CLOCK_PROCESS_CPUTIME_ID);
      first_at = last_at;
    }
  }
  last_cpu = milliseconds(CLOCK_PROCESS_CPUTIME_ID);
  arv_camera_stop_acquisition(camera, NULL);

  printf("{\"whole\":%d,\"cpuMs\":%f,\"wallMs\":%f,\"packetsRequested\":%lu,\"delays\":[", whole,
         last_cpu - first_cpu, last_at - first_at,
         (unsigned long)arv_stream_get_info_uint64_by_name(stream, "n_resend_requests"));
  for (int i = 0; i < whole; i++) printf("%s%.3f", i ? "," : "", delays[i]);
  printf("]}\n");
  g_object_unref(stream);
  g_object_unref(camera);
  return 0;
}
