// The sample loop of the rtl engine. design.h is CXXRTL's model, and ports.h lists its ports.
#include <cxxrtl/cxxrtl.h>

// The model finds these two before CXXRTL's own, which do work that only a debugger needs.
namespace cxxrtl_design {

// Copying a register is quicker than asking whether it changed.
template <size_t Bits>
struct wire : cxxrtl::wire<Bits> {
  using cxxrtl::wire<Bits>::wire;

  template <class Observer>
  CXXRTL_ALWAYS_INLINE bool commit(Observer &observer) {
    if (!SINGLE_PASS) return cxxrtl::wire<Bits>::commit(observer);
    this->curr = this->next;
    return false;
  }
};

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

#include "design.h"
#include "ports.h"

namespace {

struct Model : cxxrtl_design::p_top {
  // Where one pass settles the logic, a clock costs one evaluation. Either way `clock` leaves
  // the outputs as the coming edge sees them.
  void clock() {
    if (SINGLE_PASS) {
      prev_p_clk.set(false);
      p_top::eval();
    } else {
      p_clk.set(false);
      step();
    }
  }

  void edge() {
    if (SINGLE_PASS) {
      p_top::commit();
    } else {
      p_clk.set(true);
      step();
    }
  }
};

}  // namespace

extern "C" {

void *model_create() {
  Model *model = new Model;
  model->p_clk.set(bool(SINGLE_PASS));
  return model;
}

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
      model.clock();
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
