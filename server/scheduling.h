// Clocks and priorities.
#pragma once

#include <chrono>

namespace surefoot {

std::chrono::nanoseconds SteadyNow();

// The CPU time of the calling thread, which a busy computer does not stretch.
std::chrono::nanoseconds ThreadTime();

// Has the calling thread give way to those that carry IMU samples, and to those of a lower `rank`.
void StandBack(int rank = 0);

}  // namespace surefoot
