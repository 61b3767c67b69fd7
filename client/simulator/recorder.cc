#include "client/simulator/recorder.h"

#include "absl/strings/str_join.h"
#include "client/logs/numbers.h"
#include "core/base/status.h"

namespace surefoot::sim {
namespace {

constexpr int kStepsPerFix = 200;
constexpr std::array kLidarNames = {"", "second", "third", "fourth"};
constexpr std::array kOrigin = {46.2, 9.3, 410.};

Stamp StampOf(int64_t steps) { return std::chrono::milliseconds(steps); }

std::string ExtrinsicsText(const Lidar::Model& lidar, const char* indent) {
  return absl::StrCat(indent, "position: [", absl::StrJoin(lidar.position, ", "), "]\n", indent,
                      "rotation: [", absl::StrJoin(lidar.rotation.coeffs(), ", "), "]\n");
}

}  // namespace

Recorder::Recorder(const SimulationOptions& options, const World& world, const Variation& variation,
                   std::filesystem::path folder, const Truth& start)
    : folder_(std::move(folder)),
      variation_(variation),
      trunk_from_imu_(Eigen::AngleAxisd(variation.build.imu_turn.norm(),
                                        variation.build.imu_turn.normalized())),
      last_step_(start),
      last_sample_(start),
      random_(options.seed, Random::kBody),
      gyro_bias_(random_.Normal3(0.004)),
      accelerometer_bias_(random_.Normal3(0.05)),
      earth_(kOrigin[0], kOrigin[1], kOrigin[2]) {
  last_step_.orientation = last_sample_.orientation *= trunk_from_imu_;
  for (double& offset : encoder_offset_)
    offset = random_.Normal(variation.build.encoder_offset_std);
  for (double& offset : force_offset_) offset = random_.Normal(5);
  if (options.gps && options.world == WorldKind::kOutdoor)
    gps_random_.emplace(options.seed, Random::kGps);
  for (size_t i = 0; options.lidar && i <= options.more_scanners.size(); ++i) {
    lidars_.emplace_back(options, world, i,
                         folder_ / (i == 0 ? "scans" : absl::StrCat("scans_", kLidarNames.at(i))));
  }
  WriteHeaders(Lidar::ModelOf(options.scanner), gps_random_.has_value());
}

void Recorder::WriteHeaders(const Lidar::Model& lidar, bool gps) {
  const auto open = [&](const std::string& name) -> std::ofstream& {
    return files_[name] = std::ofstream(folder_ / name);
  };
  std::vector<std::string> feet(kLegs);
  for (int leg = 0; leg < kLegs; ++leg) feet[leg] = FootName(leg);
  open("robot.urdf") << QuadrupedUrdf();
  std::ofstream& config = open("surefoot.yaml");
  config << kSimulatedMark << "\nrobot:\n  urdf: robot.urdf\n  imu_link: imu_link\n  feet: ["
         << absl::StrJoin(feet, ", ") << "]\nlidar:\n"
         << ExtrinsicsText(lidar, "  ");
  if (lidars_.size() > 1) config << "lidars:\n";
  for (size_t i = 1; i < lidars_.size(); ++i)
    config << "  - name: " << kLidarNames.at(i) << '\n'
           << ExtrinsicsText(lidars_[i].model(), "    ");
  if (gps) {
    config << "gps:\n  position: [" << absl::StrJoin(kAntennaPosition, ", ") << "]\n  origin: ["
           << absl::StrJoin(kOrigin, ", ") << "]\n";
    open("gps.csv") << "t,latitude,longitude,altitude,std_east,std_north,std_up\n";
  }
  open("imu.csv") << "t,wx,wy,wz,ax,ay,az\n";
  open("contacts.csv") << "t," << absl::StrJoin(feet, ",") << '\n';
  open("foot_forces.csv") << "t," << absl::StrJoin(feet, ",") << '\n';
  open("ground_truth.tum");
  open("ground_truth_velocity.csv") << "t,vx,vy,vz\n";
  std::ofstream& joints = open("joints.csv");
  joints << 't';
  for (const char* field : {".position", ".velocity", ".effort"}) {
    for (int joint = 0; joint < kJoints; ++joint) joints << ',' << JointName(joint) << field;
  }
  joints << '\n';
}

absl::Status Recorder::Record(Truth truth, const Forces& forces) {
  truth.orientation *= trunk_from_imu_;
  ++steps_;
  if (steps_ % variation_.imu.steps_per_sample == 0) {
    RecordImu(truth);
    RecordLegs(truth, forces);
    RecordTruth(truth);
    last_sample_ = truth;
  }
  if (steps_ % kStepsPerFix == 0) RecordGps(truth);
  for (ScanRecorder& lidar : lidars_)
    SUREFOOT_RETURN_IF_ERROR(lidar.Record(steps_, last_step_, truth));
  last_step_ = truth;
  return absl::OkStatus();
}

void Recorder::Row(const std::string& file, std::span<const double> values, int decimals) {
  std::string row;
  logs::AppendNumber(Seconds(StampOf(steps_)), 3, row);
  for (const double value : values)
    logs::AppendNumber(value, decimals, row += file.ends_with(".tum") ? ' ' : ',');
  files_[file] << row << '\n';
}

void Recorder::RecordImu(const Truth& truth) {
  const ImuGrade& grade = variation_.imu;
  const double root = std::sqrt(grade.steps_per_sample * kPhysicsStep);
  gyro_bias_ += random_.Normal3(grade.gyro_bias_walk * root);
  accelerometer_bias_ += random_.Normal3(grade.accelerometer_bias_walk * root);
  const Truth& before = grade.aliased ? last_step_ : last_sample_;
  const double seconds = (grade.aliased ? 1 : grade.steps_per_sample) * kPhysicsStep;
  const Eigen::AngleAxisd turn(before.orientation.inverse() * truth.orientation);
  const Vec3 force = before.orientation.slerp(0.5, truth.orientation).inverse() *
                     ((truth.imu_velocity - before.imu_velocity) / seconds + Vec3(0, 0, 9.80665));
  Eigen::Matrix<double, 6, 1> sample;
  sample.head<3>() = grade.gyro_scale.cwiseProduct(turn.angle() / seconds * turn.axis()) +
                     gyro_bias_ + random_.Normal3(grade.gyro_noise / root);
  sample.tail<3>() = grade.accelerometer_scale.cwiseProduct(force) + accelerometer_bias_ +
                     random_.Normal3(grade.accelerometer_noise / root);
  Row("imu.csv", {sample.data(), 6}, 6);
}

void Recorder::RecordLegs(const Truth& truth, const Forces& forces) {
  std::array<double, size_t{3} * kJoints> joints{};
  for (int j = 0; j < kJoints; ++j) {
    joints[j] = truth.joint_position[j] + encoder_offset_[j] +
                variation_.build.joint_compliance * forces.torque[j] + random_.Normal(2e-4);
    joints[kJoints + j] = truth.joint_velocity[j] + random_.Normal(0.03);
    joints[2 * kJoints + j] = forces.torque[j] + random_.Normal(0.1);
  }
  Row("joints.csv", joints, 5);
  std::array<double, kLegs> readings{};
  std::array<double, kLegs> contacts{};
  for (int leg = 0; leg < kLegs; ++leg) {
    readings[leg] = forces.normal[leg] + force_offset_[leg] + random_.Normal(1);
    contacts[leg] = forces.normal[leg] > 0 ? 1 : 0;
  }
  Row("foot_forces.csv", readings, 2);
  Row("contacts.csv", contacts, 0);
}

void Recorder::RecordTruth(const Truth& truth) {
  Eigen::Matrix<double, 7, 1> pose;
  pose << truth.imu_position, truth.orientation.coeffs();
  Row("ground_truth.tum", {pose.data(), 7}, 6);
  Row("ground_truth_velocity.csv", {truth.imu_velocity.data(), 3}, 5);
}

void Recorder::RecordGps(const Truth& truth) {
  if (!gps_random_) return;
  std::array<double, 6> fix = {0, 0, 0, 0.02, 0.02, 0.03};
  const Vec3 antenna = truth.imu_position + truth.orientation * Vec3(kAntennaPosition.data()) +
                       gps_random_->Normal3(1).cwiseProduct(Vec3(&fix[3]));
  earth_.Reverse(antenna.x(), antenna.y(), antenna.z(), fix[0], fix[1], fix[2]);
  Row("gps.csv", fix, 9);
}

absl::Status Recorder::Close() {
  for (auto& [name, file] : files_) {
    file.close();
    if (!file)
      return absl::DataLossError(name + ": writing it failed. Check that the disk has room.");
  }
  return absl::OkStatus();
}

}  // namespace surefoot::sim
