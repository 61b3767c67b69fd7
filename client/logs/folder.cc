#include "client/logs/folder.h"

#include <algorithm>
#include <array>

#include "absl/strings/ascii.h"
#include "absl/strings/match.h"
#include "client/logs/scan_folder.h"
#include "client/logs/sensor_tables.h"
#include "core/robot/robot.h"
#include "files/file.h"
#include "proto/geometry.h"

namespace surefoot::logs {
namespace {

constexpr absl::string_view kNamedScans = "scans_";

std::vector<std::filesystem::path> NamedScanFolders(const std::filesystem::path& log) {
  std::vector<std::filesystem::path> folders = files::Entries(log);
  std::erase_if(folders, [](const std::filesystem::path& path) {
    std::error_code error;
    return !absl::StartsWithIgnoreCase(path.filename().string(), kNamedScans) ||
           !std::filesystem::is_directory(path, error);
  });
  std::ranges::sort(folders);
  return folders;
}

class OdometrySource final : public Source {
 public:
  explicit OdometrySource(std::unique_ptr<PoseSource> poses) : poses_(std::move(poses)) {}

  absl::StatusOr<bool> Next(v1::Measurement& measurement) override {
    StampedPose pose;
    absl::StatusOr<bool> more = poses_->Next(pose);
    measurement.Clear();
    measurement.set_stamp_ns(pose.stamp.count());
    proto::ToProto(pose.pose, *measurement.mutable_odometry()->mutable_pose());
    return more;
  }

  // The least of all sources counts, so the others show it.
  double progress() const override { return 1; }

 private:
  std::unique_ptr<PoseSource> poses_;
};

class FolderOpener {
 public:
  FolderOpener(const LogOptions& options, LogParts& log) : options_(options), log_(log) {}

  absl::Status Open() {
    const SensorSet& wanted = options_.wanted;
    if (Has("imu.csv")) {
      const absl::StatusOr<Table> imu = OpenTable("imu.csv", [](const std::string&) {});
      if (imu.ok()) imu_exponent_ = imu->stamp_exponent();
    }
    if (wanted.legs) SUREFOOT_RETURN_IF_ERROR(options_.Tolerate(OpenLegs()));
    if (wanted.gps && Has("gps.csv"))
      SUREFOOT_RETURN_IF_ERROR(AddTable(Sensor::kGps, "gps.csv", GpsRows));
    if (wanted.pose && Has("poses.csv"))
      SUREFOOT_RETURN_IF_ERROR(AddTable(Sensor::kPose, "poses.csv", PoseRows));
    if (wanted.lidar) SUREFOOT_RETURN_IF_ERROR(OpenScans());
    if (const auto poses = FindFile(options_.path, "odometry.tum"); wanted.odometry && poses) {
      SUREFOOT_ASSIGN_OR_RETURN(auto source, OpenTrajectory(*poses, options_.warn));
      log_.lanes.push_back(
          {Sensor::kOdometry, std::make_unique<OdometrySource>(std::move(source))});
    }
    if (wanted.imu && Has("imu.csv"))
      SUREFOOT_RETURN_IF_ERROR(AddTable(Sensor::kImu, "imu.csv", ImuRows));
    if (const auto truth = FindFile(options_.path, "ground_truth.tum")) {
      SUREFOOT_ASSIGN_OR_RETURN(log_.truth, OpenTrajectory(*truth, options_.warn));
    }
    return absl::OkStatus();
  }

 private:
  bool Has(const std::string& name) const { return FindFile(options_.path, name).has_value(); }

  absl::StatusOr<Table> OpenTable(const std::string& name, const Warn& warn) const {
    SUREFOOT_ASSIGN_OR_RETURN(
        TextFile file,
        TextFile::Open(FindFile(options_.path, name).value_or(options_.path / name)));
    constexpr double kSlowestImuS = 0.3;
    return Table::Open(
        std::move(file), warn,
        name == "imu.csv" ? StampHint{kSlowestImuS} : StampHint{.exponent = imu_exponent_});
  }

  template <typename MakeRows>
  absl::Status AddTable(Sensor sensor, const std::string& name, MakeRows make_rows) {
    SUREFOOT_ASSIGN_OR_RETURN(Table table, OpenTable(name, options_.warn));
    SUREFOOT_ASSIGN_OR_RETURN(RowReader rows, make_rows(table));
    log_.lanes.push_back({sensor, TableSource(std::move(table), std::move(rows))});
    return absl::OkStatus();
  }

  absl::Status OpenScans() {
    if (const auto scans = FindFile(options_.path, "scans"))
      SUREFOOT_RETURN_IF_ERROR(AddScans(*scans, Sensor::kLidar, ""));
    const auto& lidars = log_.config.lidars();
    for (const std::filesystem::path& folder : NamedScanFolders(options_.path)) {
      const std::string name =
          absl::AsciiStrToLower(folder.filename().string().substr(kNamedScans.size()));
      const auto place = std::ranges::find(lidars, name, &v1::LidarConfig::name) - lidars.begin();
      if (place == lidars.size()) {
        SUREFOOT_RETURN_IF_ERROR(options_.Tolerate(base::BadInput(
            folder.string(), ": no LiDAR is named '", name,
            "'. Add it to `lidars` in surefoot.yaml, or give the folder another name.")));
      } else if (place + 1 < std::ssize(kLidars)) {
        SUREFOOT_RETURN_IF_ERROR(AddScans(folder, kLidars[place + 1], name));
      }
    }
    for (const v1::LidarConfig& lidar : lidars) {
      const std::string folder = absl::StrCat(kNamedScans, lidar.name());
      if (!FindFile(options_.path, folder))
        options_.warn(absl::StrCat("lidars: there is no folder ", folder, " for the LiDAR '",
                                   lidar.name(), "', so its settings do nothing. Check the name."));
    }
    return absl::OkStatus();
  }

  absl::Status AddScans(const std::filesystem::path& folder, Sensor lidar,
                        const std::string& name) {
    SUREFOOT_ASSIGN_OR_RETURN(const std::vector<StampedFile> files,
                              ListScans(folder, imu_exponent_, options_.warn));
    if (!files.empty()) log_.lanes.push_back({lidar, ScanFileSource(files, options_.warn, name)});
    return absl::OkStatus();
  }

  absl::Status OpenLegs() {
    if (!Has("joints.csv") && !Has("feet.csv")) {
      if (!log_.config.robot().feet().empty()) {
        options_.warn(options_.path.string() +
                      ": robot.feet is set, but it has no joints.csv or feet.csv. Add one, or pass "
                      "--without legs.");
      }
      return absl::OkStatus();
    }
    if (options_.exploring || options_.guessing) Guess(*log_.config.mutable_robot());
    const v1::RobotConfig& config = log_.config.robot();
    const Names feet = NamesInLog({config.feet().begin(), config.feet().end()}, log_.config.log());
    const bool joints = Has("joints.csv") && (!config.urdf().empty() || !Has("feet.csv"));
    if (feet.empty() || (joints && config.urdf().empty())) {
      return base::BadInput(options_.path.string(), ": it has legs, but ",
                            feet.empty() ? "robot.feet" : "robot.urdf",
                            " is not set. Set it in surefoot.yaml, or pass --without legs.");
    }
    SUREFOOT_ASSIGN_OR_RETURN(const robot::Robot robot, RobotOf(log_.config));

    using Contact = v1::ContactConfig;
    Contact::Source source = log_.config.contact().source();
    if (source == Contact::AUTO) {
      source = Has("contacts.csv")      ? Contact::FLAGS
               : Has("foot_forces.csv") ? Contact::FORCES
                                        : Contact::AUTO;
    }
    if (source == Contact::FLAGS) {
      SUREFOOT_RETURN_IF_ERROR(AddTable(Sensor::kLegs, "contacts.csv",
                                        [&](const Table& t) { return ContactRows(t, feet); }));
    } else if (source == Contact::FORCES) {
      SUREFOOT_RETURN_IF_ERROR(AddTable(Sensor::kLegs, "foot_forces.csv",
                                        [&](const Table& t) { return ForceRows(t, feet); }));
    } else if (source == Contact::TORQUES && (!joints || !robot.has_inertias)) {
      return NoContact(joints ? "the URDF gives the legs no inertias, which torques need"
                              : "it has no joint torques");
    }
    if (!joints)
      return AddTable(Sensor::kLegs, "feet.csv", [&](const Table& t) { return FeetRows(t, feet); });
    return AddTable(
        Sensor::kLegs, "joints.csv", [&](const Table& table) -> absl::StatusOr<RowReader> {
          const Names in_log = NamesInLog(robot.joint_names, log_.config.log());
          if (source == Contact::TORQUES && !HasEfforts(table, in_log)) {
            return NoContact("joints.csv has no <joint>.effort columns");
          }
          // Torques stand in for force sensors that are missing, or turn out to be dead.
          const bool spare =
              source != Contact::FLAGS && log_.config.contact().source() == Contact::AUTO;
          return JointRows(table, in_log, robot.joint_names, source == Contact::TORQUES || spare);
        });
  }

  void Guess(v1::RobotConfig& robot) const {
    std::error_code error;
    for (const auto& entry : std::filesystem::directory_iterator(options_.path, error)) {
      if (robot.urdf().empty() && entry.path().extension() == ".urdf")
        robot.set_urdf(ReadText(entry.path()).value_or(""));
    }
    FillInGuesses(robot);
  }

  absl::Status NoContact(const char* cause) const {
    return base::BadInput(
        options_.path.string(), ": nothing shows which feet are on the ground: ", cause,
        ". Add joint efforts and a URDF with inertias, or set contact.source: auto.");
  }

  const LogOptions& options_;
  LogParts& log_;
  std::optional<int> imu_exponent_;
};

}  // namespace

bool IsLogFolder(const std::filesystem::path& path) {
  return std::ranges::any_of(std::array{"imu.csv", "joints.csv", "feet.csv", "gps.csv", "scans"},
                             [&](const char* name) { return FindFile(path, name).has_value(); });
}

absl::Status OpenFolder(const LogOptions& options, LogParts& log) {
  return FolderOpener(options, log).Open();
}

std::vector<std::filesystem::path> FilesOfFolder(const std::filesystem::path& folder) {
  std::vector<std::filesystem::path> paths;
  if (const auto scans = FindFile(folder, "scans")) paths = files::Entries(*scans);
  for (const std::filesystem::path& scans : NamedScanFolders(folder))
    std::ranges::move(files::Entries(scans), std::back_inserter(paths));
  for (const char* name : {"imu.csv", "joints.csv", "feet.csv", "contacts.csv", "foot_forces.csv",
                           "gps.csv", "poses.csv", "odometry.tum", "ground_truth.tum"}) {
    if (const auto file = FindFile(folder, name)) paths.push_back(*file);
  }
  for (const std::filesystem::path& file : files::Entries(folder)) {
    if (file.extension() == ".urdf") paths.push_back(file);
  }
  return paths;
}

std::optional<std::filesystem::path> FindFile(const std::filesystem::path& folder,
                                              const std::string& name) {
  std::error_code error;
  if (std::filesystem::exists(folder / name, error)) return folder / name;
  for (const auto& entry : std::filesystem::directory_iterator(folder, error)) {
    if (absl::EqualsIgnoreCase(entry.path().filename().string(), name)) return entry.path();
  }
  return std::nullopt;
}

}  // namespace surefoot::logs
