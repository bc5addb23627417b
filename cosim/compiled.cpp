// The sample loop of the rtl engine. design.h is CXXRTL's model, and ports.h lists its ports.
#include "design.h"
#include "ports.h"

namespace {

struct Model : cxxrtl_design::p_top {
  // Where one pass settles the logic, a clock costs one evaluation: the outputs are then those
  // of the clock that this edge ends.
  bool single_pass = false;

  void clock() {
    if (single_pass) {
      prev_p_clk.set(false);
      p_top::eval();
    } else {
      p_clk.set(false);
      step();
    }
  }

  void edge() {
    if (single_pass) {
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
  model->single_pass = model->eval();
  model->commit();
  model->p_clk.set(model->single_pass);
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
