#include "client/calibrate/calibrate.h"

#include <iostream>

#include "absl/strings/str_format.h"
#include "absl/strings/str_join.h"
#include "client/cli/common.h"
#include "client/logs/config_file.h"
#include "client/program/terminal.h"
#include "core/base/sections.h"
#include "server/convert/config.h"

namespace surefoot::cli {
namespace {

using Numbers = std::vector<double>;

Numbers NumbersOf(const Vector3& vector) { return {vector.begin(), vector.end()}; }

Numbers NumbersOf(const Matrix3& rotation) {
  const Eigen::Vector4d q = Eigen::Quaterniond(rotation).normalized().coeffs();
  return {q.begin(), q.end()};
}

// A setting that can be found.
struct Line {
  std::string key;
  Numbers value;
  const char* unit;  // Of its deviation,
  double scale;      // and how many of that make the SI unit.
  bool list = true;

  std::string Text() const {
    const std::string text = absl::StrJoin(value, ", ", [](std::string* out, double number) {
      // Adding zero turns -0 into 0.
      absl::StrAppendFormat(out, "%.15g", std::round(number * 1e5) / 1e5 + 0.);
    });
    return list ? "[" + text + "]" : text;
  }
};

std::vector<Line> LinesOf(const Config& config) {
  constexpr double kDegrees = 1 / kRadiansPerDegree;
  std::vector<Line> lines = {
      {"imu.rotation", NumbersOf(config.imu.rotation), "degrees", kDegrees},
      {"legs.time_offset", {config.legs.time_offset}, "ms", 1e3, false},
      {"legs.joint_offsets", config.legs.joint_offsets, "mrad", 1e3},
      {"robot.foot_radius", {config.robot.foot_radius.value_or(0)}, "mm", 1e3, false}};
  for (const Sensor sensor : base::LidarsOf(config)) {
    const LidarConfig& lidar = base::LidarConfigOf(config, sensor);
    const std::string section = base::SectionOf(config, sensor);
    lines.insert(
        lines.end(),
        {{section + ".rotation", NumbersOf(lidar.body_from_lidar.rotation), "degrees", kDegrees},
         {section + ".position", NumbersOf(lidar.body_from_lidar.position), "cm", 100},
         {section + ".time_offset", {lidar.time_offset}, "ms", 1e3, false}});
  }
  lines.insert(lines.end(),
               {{"gps.position", NumbersOf(config.gps.position), "cm", 100},
                {"gps.time_offset", {config.gps.time_offset}, "ms", 1e3, false},
                {"odometry.rotation", NumbersOf(config.odometry.body_from_sensor.rotation),
                 "degrees", kDegrees},
                {"odometry.scale", {config.odometry.scale}, "%", 100, false}});
  return lines;
}

// Puts what has changed into the settings, and returns the account of it.
absl::StatusOr<std::string> Apply(const calibrate::Result& result, v1::SessionConfig& settings) {
  std::string text;
  for (const Line& line : LinesOf(result.config)) {
    const auto entry = result.found.find(line.key);
    if (entry == result.found.end()) continue;
    const auto& [std, left, changed] = entry->second;
    if (changed)
      SUREFOOT_RETURN_IF_ERROR(logs::ApplySetting(line.key + "=" + line.Text(), settings));
    const std::string stds = absl::StrJoin(std, ", ", [&](std::string* out, double each) {
      absl::StrAppendFormat(out, "%.2f", line.scale * each);
    });
    absl::StrAppendFormat(&text, "%s: %s\n    ± %s %s%s\n", line.key, line.Text(), stds, line.unit,
                          changed || !left.empty() ? "" : "; it is right as it was");
    if (!left.empty()) absl::StrAppend(&text, "    ", left, "\n");
  }
  const std::vector<std::string>& joints = result.config.legs.offset_joints;
  if (!joints.empty())
    settings.mutable_legs()->mutable_offset_joints()->Assign(joints.begin(), joints.end());
  absl::StrAppendFormat(&text, "\n%-22s %9s %9s\n", "Misfit (mm/s)", "before", "after");
  for (const auto& [what, before, after] : result.misfits)
    absl::StrAppendFormat(&text, "%-22s %9.1f %9.1f\n", what, 1e3 * before, 1e3 * after);
  for (const std::string& note : result.notes)
    absl::StrAppend(&text, "\n", program::Printable(note), "\n");
  return text;
}

// The settings hold the URDF's text, and a file needs its path.
std::string ToFile(v1::SessionConfig settings, std::filesystem::path urdf,
                   const CalibrateArguments& arguments) {
  if (settings.robot().urdf().empty()) return logs::ToYaml(settings);
  if (urdf.empty()) urdf = FindUrdf(arguments.log.path, settings.robot().urdf());
  std::error_code error;
  const std::filesystem::path folder =
      std::filesystem::absolute(arguments.out, error).parent_path();
  settings.mutable_robot()->set_urdf(
      urdf.empty()
          ? ""
          : std::filesystem::proximate(std::filesystem::absolute(urdf, error), folder, error));
  return (urdf.empty() ? kAddUrdf : "") + logs::ToYaml(settings);
}

}  // namespace

absl::Status RunCalibrate(const CalibrateArguments& arguments) {
  program::CatchInterrupts();
  logs::LogOptions options = ToLogOptions(arguments.log);
  options.guessing = true;
  SUREFOOT_ASSIGN_OR_RETURN(logs::Log log, logs::OpenLog(options));
  SUREFOOT_ASSIGN_OR_RETURN(const Config config, convert::FromProto(log.config));
  if (arguments.use_truth && log.truth == nullptr)
    return base::BadInput(
        "--use-truth: the log has no truth. Add ground_truth.tum, or set log.truth_topic.");
  if (arguments.out.empty()) return base::BadInput("--out: it is empty. Name a file.");
  SUREFOOT_RETURN_IF_ERROR(logs::CheckOutputs(
      logs::InputsOf(options, log),
      {{.flag = "--out", .path = arguments.out, .updates = logs::kConfigurationRole}}));
  SUREFOOT_ASSIGN_OR_RETURN(const auto file, logs::OutputFile::Create(arguments.out));

  auto bar = std::make_unique<program::ProgressBar>("reading");
  const auto progress = [&](double share) { return bar->Show(share); };
  SUREFOOT_ASSIGN_OR_RETURN(calibrate::Walk walk, calibrate::Walk::Load(log, config, progress));
  if (arguments.use_truth) {
    SUREFOOT_ASSIGN_OR_RETURN(walk.truth, logs::ReadAll(*log.truth));
  }
  bar = std::make_unique<program::ProgressBar>("calibrating");
  const absl::StatusOr<calibrate::Result> result = calibrate::Calibrate(walk, config, progress);
  bar.reset();
  if (absl::IsCancelled(result.status())) return result.status();
  if (!result.ok())
    return {result.status().code(),
            absl::StrCat(arguments.log.path, ": ", result.status().message())};

  SUREFOOT_ASSIGN_OR_RETURN(const std::string account, Apply(*result, log.config));
  file->Write(ToFile(log.config, log.urdf, arguments));
  SUREFOOT_RETURN_IF_ERROR(file->Commit());
  std::cout << account << "\nWrote " << program::Printable(arguments.out) << ".\n";
  return absl::OkStatus();
}

}  // namespace surefoot::cli
