#include "client/program/terminal.h"

#include <google/protobuf/stubs/common.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <csignal>
#include <iostream>

#include "absl/strings/str_format.h"

namespace surefoot::program {
namespace {

std::atomic<bool> interrupted = false;

const char* WipeLine() { return isatty(STDERR_FILENO) != 0 ? "\r\033[K" : ""; }

// The length of the printable character that `text` starts with, or zero.
size_t PrintableLength(std::string_view text) {
  const auto first = static_cast<unsigned char>(text[0]);
  if (first < 0x80) return first >= ' ' && first != 0x7F ? 1 : 0;
  const size_t length = first >= 0xF0 ? 4 : first >= 0xE0 ? 3 : 2;
  if (length > text.size() ||
      !google::protobuf::internal::IsStructurallyValidUTF8(text.data(), static_cast<int>(length)))
    return 0;
  const bool control = first == 0xC2 && static_cast<unsigned char>(text[1]) < 0xA0;
  return control ? 0 : length;
}

}  // namespace

std::string Printable(std::string_view text) {
  std::string printable;
  while (!text.empty()) {
    const size_t length = PrintableLength(text);
    if (length == 0)
      absl::StrAppendFormat(&printable, "\\x%02x", static_cast<unsigned char>(text[0]));
    printable += text.substr(0, length);
    text.remove_prefix(std::max<size_t>(length, 1));
  }
  return printable;
}

void ShowWarning(const std::string& warning) {
  std::cerr << absl::StrFormat("%swarning: %s\n", WipeLine(), Printable(warning));
}

void CatchInterrupts() {
  struct sigaction action = {};
  action.sa_handler = [](int) { interrupted = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  sigaction(SIGINT, &action, nullptr);
  sigaction(SIGTERM, &action, nullptr);
}

bool Interrupted() { return interrupted; }

void WipeProgress() { std::cerr << WipeLine(); }

ProgressBar::~ProgressBar() { WipeProgress(); }

bool ProgressBar::Show(double share) {
  constexpr int kWidth = 40;
  const auto now = std::chrono::steady_clock::now();
  if (now - drawn_ > std::chrono::milliseconds(100)) {
    drawn_ = now;
    share = std::clamp(share, 0., 1.);
    const std::string bar(static_cast<size_t>(share * kWidth), '#');
    if (isatty(STDERR_FILENO) != 0) {
      std::cerr << absl::StrFormat("%s%s [%-*s] %3.0f%%", WipeLine(), label_, kWidth, bar,
                                   100 * share);
    }
  }
  return !interrupted;
}

}  // namespace surefoot::program
