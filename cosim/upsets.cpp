// Flips one flip-flop at a time. model.h defines Model, and state.h lists its registers, memories
// and inputs. The outputs are trip_p, trip_n, permit and alarm.
#include <cstring>
#include <vector>

#include "model.h"
#include "state.h"

namespace {

enum Seen { TRIP = 1, PERMIT = 2, TOGETHER = 4, ALARM = 8 };

struct Span {
  char *bytes;
  size_t size;
};
using State = std::vector<char>;

struct Trials {
  Model model;
  std::vector<Span> spans;
  const uint64_t *inputs;
  int64_t rows, clocks;

  Trials() {
#define REGISTER(name)                                                \
  spans.push_back({(char *)&model.name.curr, sizeof model.name.curr});
    EACH_REGISTER(REGISTER)
#define MEMORY(name) \
  spans.push_back({(char *)&model.name[0], model.name.depth * sizeof model.name[0]});
    EACH_MEMORY(MEMORY)
  }

  State save() const {
    State state;
    for (auto &span : spans) state.insert(state.end(), span.bytes, span.bytes + span.size);
    return state;
  }

  bool equals(const State &state) const {
    const char *saved = state.data();
    for (auto &span : spans) {
      if (memcmp(span.bytes, saved, span.size)) return false;
      saved += span.size;
    }
    return true;
  }

  void restore(const State &state) {
    const char *saved = state.data();
    for (auto &span : spans) memcpy(span.bytes, saved, span.size), saved += span.size;
    agree();
  }

  // A register that is not loaded takes `next` again, so the two must agree between clocks.
  [[gnu::noinline]] void agree() {
#define AGREE(name) model.name.next = model.name.curr;
    EACH_REGISTER(AGREE)
  }

  void flip(int64_t number, int64_t bit) {
    ((uint32_t *)spans[number].bytes)[bit / 32] ^= 1u << bit % 32;
    agree();
  }

  // Runs clocks `from` up to `to` of a sample, and says what the outputs did.
  int run(int64_t row, int64_t from, int64_t to) {
#define LOAD(n) model.p_in##n.set(inputs[n * rows + row]);
    EACH_INPUT(LOAD)
    int seen = 0;
    for (int64_t clock = from; clock < to; clock++) {
      model.p_ivalid.set(clock == 0);
      model.settle();
      bool trip = model.p_out0.get<bool>() || model.p_out1.get<bool>();
      bool permit = model.p_out2.get<bool>();
      seen |= trip * TRIP | permit * PERMIT | (trip && permit) * TOGETHER;
      seen |= model.p_out3.get<bool>() * ALARM;
      model.edge();
    }
    return seen;
  }
};

}  // namespace

// Each of `flips` is a register, its bit and a clock of sample `first`. A trial lasts `watched`
// samples, and longer while permit is high. It ends early if it rejoins the run with no flip.
// Returns what that run's outputs did from `first` on.
extern "C" int upsets(const uint64_t *inputs, int64_t rows, int64_t clocks, int64_t first,
                      int64_t watched, const int64_t *flips, int64_t count, int64_t *results) {
  auto trials = std::make_unique<Trials>();
  trials->inputs = inputs, trials->rows = rows, trials->clocks = clocks;
  for (int64_t row = 0; row < first; row++) trials->run(row, 0, clocks);
  const State start = trials->save();

  auto compared = [](int64_t age) { return age < 8 || age % 32 == 0; };
  std::vector<State> unflipped(watched);
  int usual = 0;
  for (int64_t age = 0; first + age < rows; age++) {
    usual |= trials->run(first + age, 0, clocks);
    if (age < watched && compared(age)) unflipped[age] = trials->save();
  }

  for (const int64_t *flip = flips; flip < flips + 3 * count; flip += 3) {
    trials->restore(start);
    trials->run(first, 0, flip[2]);
    trials->flip(flip[0], flip[1]);
    int latest = trials->run(first, flip[2], clocks), seen = latest;
    for (int64_t age = 1; first + age < rows && (age < watched || latest & PERMIT); age++) {
      seen |= latest = trials->run(first + age, 0, clocks);
      if (age < watched && compared(age) && trials->equals(unflipped[age])) break;
    }
    *results++ = seen;
  }
  return usual;
}
