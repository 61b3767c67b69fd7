#pragma once

#include <sys/types.h>

#include <optional>
#include <string>
#include <vector>

#include "tests/support/files.h"

namespace surefoot::testing {

using Arguments = std::vector<std::string>;

// One of the project's programs, or else one on the PATH, running. It is killed if it is still
// running when this goes.
class Process {
 public:
  struct Result {
    int exit_code = -1;  // Or 128 plus the signal that ended it.
    std::string out;
    std::string err;
    double peak_megabytes = 0;  // As last seen while it ran.
  };

  Process(const std::string& program, std::vector<std::string> arguments);
  Process(const Process&) = delete;
  Process& operator=(const Process&) = delete;
  ~Process();

  // Waits for the first line of its standard output.
  std::string FirstLine() const;

  // Its standard error so far.
  std::string Errors() const { return ReadFile(err_); }

  // One of the figures of /proc/PID/status, such as "VmRSS".
  double Megabytes(const std::string& name) const;
  double CpuSeconds() const;

  // The most memory that it has held so far.
  double PeakMegabytes() const { return Megabytes("VmHWM"); }

  // Makes every write past this size of a file fail, as on a full disk.
  void LimitFileSize(uint64_t bytes) const;

  // Makes every allocation beyond so much, used or not, fail.
  void LimitMemory(uint64_t bytes) const;

  void Signal(int signal) const;
  Result Wait();

 private:
  fs::path out_ = Scratch("out");
  fs::path err_ = Scratch("err");
  pid_t pid_ = 0;
};

// surefoot-server, on a free port of loopback. $SUREFOOT_SERVER may name another build of it.
struct RunningServer {
  explicit RunningServer(Arguments more = {}) : flags(std::move(more)) { Start(); }

  // With SIGKILL.
  void Kill() { process.reset(); }

  // On the same port as before.
  void Start();

  Arguments flags;
  std::string address = "127.0.0.1:0";
  std::optional<Process> process;
};

Process::Result Surefoot(const std::vector<std::string>& arguments);

}  // namespace surefoot::testing
