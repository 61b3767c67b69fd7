// Clocks and priorities.
#pragma once

#include <chrono>

namespace surefoot::server {

std::chrono::nanoseconds SteadyNow();

// The CPU time of the calling thread, which a busy computer does not stretch.
std::chrono::nanoseconds ThreadTime();

// Threads of a later priority give way to those of an earlier one.
enum class Priority {
  kSamples,  // As the process was started. A live robot's estimate waits for such work.
  kScans,
  kMaps,
};

// Of the calling thread. It can only be lowered.
void SetPriority(Priority priority);
Priority OwnPriority();

// Lets a thread that has just been woken on this core go first. On a crowded computer every other
// program would go first too, so after a slow return it does nothing for a while.
void YieldUnlessCrowded();

// While it lasts, this thread offers its core to others every 0.1 ms. The kernel often wakes a
// thread on a core that is at work, and does not look there again until its next tick, milliseconds
// later. The offers end after 8 ms, so that a busy computer cannot starve the work.
class Courtesy {
 public:
  Courtesy();
  Courtesy(const Courtesy&) = delete;
  Courtesy& operator=(const Courtesy&) = delete;
  ~Courtesy();
};

}  // namespace surefoot::server
