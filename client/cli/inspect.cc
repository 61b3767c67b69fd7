#include <algorithm>
#include <iostream>
#include <map>

#include "absl/strings/str_format.h"
#include "client/cli/common.h"
#include "client/logs/config_file.h"
#include "client/program/terminal.h"
#include "client/replay/replay.h"

namespace surefoot::cli {
namespace {

// The stamps of one kind of measurement.
class Timing {
 public:
  void Add(Stamp stamp) {
    ++count_;
    if (stamp == logs::kNoStamp) return;
    if (!first_) first_ = last_ = stamp;
    const double step = Seconds(stamp - std::exchange(last_, stamp));
    if (step > 0) ++steps_[static_cast<int>(std::floor(kBinsPerOctave * std::log2(step)))];
    if (step <= 0 && count_ > 1) ++unordered_;
    longest_ = std::max(longest_, step);
    span_ += std::max(step, 0.);
  }

  std::string Row(const std::string& name) const {
    // A gap is a step over three times the median.
    uint64_t shorter = 0;
    uint64_t gaps = 0;
    std::optional<int> median;
    for (const auto& [bin, count] : steps_) {
      if (!median && (shorter += count) * 2 >= count_ - unordered_ - 1) median = bin;
      if (median && bin > *median + kBinsPerOctave * std::log2(3)) gaps += count;
    }
    const double first = Seconds(first_.value_or(Stamp()));
    return absl::StrFormat("%-12s %8d %9.1f %15.3f %15.3f %5d %9.3f %9d  %s\n", name, count_,
                           span_ > 0 ? static_cast<double>(count_ - unordered_ - 1) / span_ : 0,
                           first, Seconds(last_), gaps, longest_, unordered_,
                           first > kYear2000 ? "Unix time" : "since a start");
  }

 private:
  static constexpr double kBinsPerOctave = 8;
  static constexpr double kYear2000 = 946'684'800;

  uint64_t count_ = 0;
  uint64_t unordered_ = 0;
  std::optional<Stamp> first_;
  Stamp last_{};
  double span_ = 0;
  double longest_ = 0;
  std::map<int, uint64_t> steps_;
};

absl::Status ShowTiming(logs::Source& measurements) {
  std::map<std::pair<int, std::string>, Timing> kinds;  // With a further LiDAR's name.
  absl::StatusOr<bool> more;
  for (v1::Measurement measurement;
       (more = measurements.Next(measurement)).value_or(false) && !program::Interrupted();) {
    kinds[{measurement.kind_case(), measurement.scan().sensor()}].Add(
        Stamp(measurement.stamp_ns()));
  }
  SUREFOOT_RETURN_IF_ERROR(more.status());
  std::cout << absl::StrFormat("%-12s %8s %9s %15s %15s %5s %9s %9s  %s\n", "sensor", "samples",
                               "rate (Hz)", "first (s)", "last (s)", "gaps", "longest", "unordered",
                               "clock");
  for (const auto& [stream, timing] : kinds) {
    const auto& [kind, lidar] = stream;
    const std::string& name = v1::Measurement::descriptor()->FindFieldByNumber(kind)->name();
    std::cout << timing.Row(lidar.empty() ? name : name + " " + program::Printable(lidar));
  }
  return absl::OkStatus();
}

// The configuration holds the URDF's text, and a file needs its name.
void NameUrdf(const std::filesystem::path& log, v1::RobotConfig& robot) {
  const std::string xml = robot.urdf();
  robot.set_urdf(FindUrdf(log, xml).filename());
  if (!xml.empty() && robot.urdf().empty()) std::cout << kAddUrdf;
}

}  // namespace

absl::Status RunInspect(const InspectArguments& arguments) {
  program::CatchInterrupts();
  std::vector<std::string> findings;
  logs::LogOptions options = ToLogOptions(arguments.log);
  options.exploring = true;
  options.warn = [&](const std::string& finding) {
    if (std::ranges::count(findings, finding) == 0) findings.push_back(finding);
  };
  SUREFOOT_ASSIGN_OR_RETURN(logs::Log log, logs::OpenLog(options));
  for (const std::string& line : log.contents) std::cout << program::Printable(line) << '\n';
  if (!log.contents.empty()) std::cout << '\n';
  SUREFOOT_RETURN_IF_ERROR(ShowTiming(*log.measurements));

  // The checks are the service's own, so the log is replayed.
  if (const logs::SensorSet& has = log.sensors; has.imu || has.legs || has.lidar || has.gps) {
    SUREFOOT_ASSIGN_OR_RETURN(const program::Connection connection, program::Connection::Open({}));
    program::ProgressBar bar("checking");
    const absl::Status replayed =
        replay::Replay(connection.client,
                       {.log = options, .progress = [&](double share) { return bar.Show(share); }})
            .status();
    SUREFOOT_RETURN_IF_ERROR(absl::IsInvalidArgument(replayed) ? options.Tolerate(replayed)
                                                               : replayed);
  }
  std::cout << (findings.empty() ? "\nNothing looks wrong.\n" : "\nWhat looks wrong:\n");
  for (const std::string& finding : findings)
    std::cout << "- " << program::Printable(finding) << '\n';

  std::cout
      << "\n# A starting surefoot.yaml. Check the feet and the IMU link, which may be guesses.\n"
         "# 'surefoot calibrate' finds mountings and clocks from a walk, and writes all of this.\n";
  NameUrdf(options.path, *log.config.mutable_robot());
  std::cout << logs::ToYaml(log.config);
  return absl::OkStatus();
}

}  // namespace surefoot::cli
