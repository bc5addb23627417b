// The sample loop of the rtl engine. model.h defines Model, and ports.h lists its ports.
#include <cxxrtl/cxxrtl.h>

// The model finds this before CXXRTL's own.
namespace cxxrtl_design {

// A write port that is not enabled need not join the queue.
template <size_t Width>
struct memory : cxxrtl::memory<Width> {
  using Word = cxxrtl::value<Width>;
  using cxxrtl::memory<Width>::memory;

  CXXRTL_ALWAYS_INLINE void update(size_t index, const Word &data, const Word &mask, int rank) {
    if (mask) cxxrtl::memory<Width>::update(index, data, mask, rank);
  }
};

}  // namespace cxxrtl_design

#include "model.h"
#include "ports.h"

extern "C" {

void *model_create() { return new Model; }

void model_destroy(void *model) { delete static_cast<Model *>(model); }

// `inputs` and `outputs` hold one array of `rows` values for each port, end to end.
void model_run(void *handle, int64_t rows, bool valid, bool reset, const int64_t *clocks,
               const uint64_t *inputs, uint64_t *outputs, int64_t *latency, int64_t *pulses) {
  Model &model = *static_cast<Model *>(handle);
  model.p_rst.set(reset);
  for (int64_t row = 0; row < rows; row++) {
#define LOAD(n) model.p_in##n.set(inputs[n * rows + row]);
    EACH_INPUT(LOAD)
    for (int64_t elapsed = 0; elapsed < clocks[row]; elapsed++) {
      model.p_ivalid.set(valid && elapsed == 0);
      model.settle();
      if (model.p_ovalid.get<bool>() && pulses[row]++ == 0) {
        latency[row] = elapsed;
#define STORE(n) outputs[n * rows + row] = model.p_out##n.get<uint64_t>();
        EACH_OUTPUT(STORE)
      }
      model.edge();
    }
  }
}
}
