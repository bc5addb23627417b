// Verilator with nothing around it: a loop that clocks the design, between the rows of a RowPipe.
#include <cstdio>
#include <cstring>
#include <ctime>
#include <vector>

#include "Vtop.h"

double sc_time_stamp() { return 0; }

int main() {
  Vtop top;
  top.eval();
  struct { uint32_t lane, rows, request_bytes, response_bytes; } head;
  while (fread(&head, sizeof head, 1, stdin)) {
    std::vector<char> requests(size_t{head.rows} * head.request_bytes);
    std::vector<uint32_t> response(head.response_bytes / 4);
    if (fread(requests.data(), head.request_bytes, head.rows, stdin) != head.rows) return 1;
    for (size_t at = 0; at < requests.size(); at += head.request_bytes) {
      uint32_t clocks, latency = 0, pulses = 0;
      memcpy(&clocks, &requests[at], 4);
      memcpy(&top.request, &requests[at], sizeof top.request);
      for (uint32_t elapsed = 0; elapsed < (clocks & 0xffffff); elapsed++) {
        top.first = elapsed == 0;
        top.clk = 1;
        top.eval();
        top.clk = 0;
        top.eval();
        if (top.o_valid && pulses++ == 0) latency = elapsed;
      }
      memcpy(response.data(), &top.response, sizeof top.response);
      response[0] |= latency | (pulses < 3 ? pulses : 3) << 24;
      fwrite(response.data(), head.response_bytes, 1, stdout);
    }
    double cpu_s = double(std::clock()) / CLOCKS_PER_SEC;
    fwrite(&cpu_s, sizeof cpu_s, 1, stdout);
    fflush(stdout);
  }
}
