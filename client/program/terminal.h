// Talking to the person at the terminal. Results go to standard output, and all else to standard
// error.
#pragma once

#include <chrono>
#include <string>
#include <string_view>

namespace surefoot::program {

// Names and cells come from users' files, so control characters and invalid UTF-8 are spelt out.
std::string Printable(std::string_view text);

void ShowWarning(const std::string& warning);

// Makes way for a line of results.
void WipeProgress();

// After this, the first Ctrl-C or SIGTERM only sets Interrupted, so that work can be tidied away.
void CatchInterrupts();
bool Interrupted();

// Drawn only if standard error is a terminal, and wiped when it is destroyed.
class ProgressBar {
 public:
  explicit ProgressBar(std::string label) : label_(std::move(label)) {}
  ProgressBar(const ProgressBar&) = delete;
  ProgressBar& operator=(const ProgressBar&) = delete;
  ~ProgressBar();

  // Returns false once the user has interrupted.
  bool Show(double share);

 private:
  std::string label_;
  std::chrono::steady_clock::time_point drawn_;
};

}  // namespace surefoot::program
