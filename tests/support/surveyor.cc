#include "tests/support/surveyor.h"

#include "core/lie/so3.h"

namespace surefoot::testing {
namespace {

constexpr double kScanSeconds = 0.2;
constexpr int kColumnStride = 3;

}  // namespace

Surveyor::Surveyor(const Options& options)
    : options_(options),
      frame_({.map = options.map}, monitor_, output_),
      random_(options.seed, sim::Random::kBody) {
  bias_ << 0, 0, random_.Normal(options.drift / 30), random_.Normal(options.drift), 0,
      random_.Normal(options.drift / 4);
}

void Surveyor::Walk(const sim::World& world, const std::vector<Vector3>& path) {
  sim::Lidar lidar(world, options_.seed, options_.scanner);
  if (last_truth_ && (last_truth_->position - path[0]).norm() > 1) last_truth_.reset();
  Matrix3 facing = Matrix3::Identity();
  double ahead_m = 0;
  for (size_t i = 1; i < path.size(); ++i) {
    const Vector3 leg = path[i] - path[i - 1];
    if (!leg.head<2>().isZero()) facing = lie::YawRotation(std::atan2(leg.y(), leg.x()));
    while (ahead_m < leg.norm()) {
      Scan(lidar, {facing, path[i - 1] + ahead_m * leg.normalized()});
      ahead_m += options_.scan_m;
    }
    ahead_m -= leg.norm();
  }
}

void Surveyor::RideLift(double rise_m) {
  const Pose at = *last_truth_;
  sim::World cabin;
  for (int side = 0; side < 6; ++side) {
    const Vector3 out = (side % 2 == 0 ? 1 : -1) * Vector3::Unit(side / 2);
    cabin.boxes.push_back({at.position + 1.1 * out, Vector3::Ones() - 0.9 * out.cwiseAbs()});
  }
  sim::Lidar lidar(cabin, options_.seed, options_.scanner);
  Scan(lidar, at);
  ground_velocity_.z() = rise_m;
  for (int i = 0; i < 1 / kScanSeconds; ++i) Scan(lidar, at);
  ground_velocity_.setZero();
}

void Surveyor::Scan(sim::Lidar& lidar, const Pose& truth) {
  const double seconds = kScanSeconds * static_cast<double>(moments_.size());
  if (moments_.empty() && options_.map.given == nullptr) odom_from_body_ = truth;
  if (last_truth_) {
    const Pose step = last_truth_->Inverse() * truth;
    const Vector6 error = step.position.norm() * bias_;
    odom_from_body_ = odom_from_body_ * step * Pose{lie::ExpSo3(error.head<3>()), error.tail<3>()};
  }
  last_truth_ = truth;

  lidar.SetTime(seconds);
  const Eigen::Quaterniond mounting = lidar.model().rotation;
  std::vector<float> values;
  for (auto column = static_cast<int>(moments_.size()) % kColumnStride;
       column < lidar.model().columns; column += kColumnStride)
    lidar.Cast(column, truth.position, Eigen::Quaterniond(truth.rotation) * mounting, values);
  std::vector<ScanPoint> points;
  for (size_t i = 0; i < values.size(); i += 4)
    points.push_back({values[i], values[i + 1], values[i + 2]});
  std::vector<ScanPoint> thinned;
  if (!points.empty())
    downsampler_.Centroids(points, std::max(0.08F, lidar::MedianRange(points) / 30), thinned);

  const Stamp stamp = FromSeconds(seconds);
  const Pose own = odom_from_own_.Inverse() * odom_from_body_;
  ScanReport report = {
      .stamp = stamp, .world_from_body = own, .frame = own_frame_, .constrained_directions = 6};
  for (const ScanPoint& p : thinned)
    report.points.push_back(mounting.cast<float>() * lidar::Point(p.x, p.y, p.z));
  Estimate estimate = {.stamp = stamp, .world_from_body = own, .frame = own_frame_};
  frame_.Follow(stamp, odom_from_own_, own_frame_);
  Estimate before = estimate;
  frame_.Carry(before, ground_velocity_);
  monitor_.Describe(before);
  frame_.Add({}, report);
  moments_.push_back({seconds, truth});
  RunJob();
  frame_.Carry(moments_.back().estimate = estimate);
  monitor_.Describe(moments_.back().estimate);
}

void Surveyor::RunJob() {
  const std::shared_ptr<MapWork> work = frame_.TakeJob();
  if (work == nullptr) return;
  const auto start = std::chrono::steady_clock::now();
  work->Run();
  frame_.Add(*work, std::chrono::steady_clock::now() - start);
  if (frame_.made() != nullptr) {
    keyframes_.resize(frame_.made()->keyframes.size(),
                      (keyframes_.empty() ? moments_.front() : moments_.back()).truth.position);
  }
}

void Surveyor::SetPose(const Pose& pose) {
  frame_.Forget();
  odom_from_own_ = lie::Onto(odom_from_body_, pose);
  output_.frame_changes.emplace_back();
  frame_.Follow(frame_.kept().now, odom_from_own_, ++own_frame_);
  frame_.Hint({pose});
}

SharedMap Surveyor::Finish() {
  frame_.Finish();
  RunJob();
  return frame_.made();
}

int Surveyor::FalseLoops() const {
  const PlaceMap& map = *frame_.made();
  return static_cast<int>(std::ranges::count_if(map.links, [&](const map::Link& link) {
    const Vector3 measured = map.keyframes[link.from].pose.rotation * link.pose.position;
    return link.loop && (measured - (keyframes_[link.to] - keyframes_[link.from])).norm() >
                            0.5 + 0.05 * link.length_m;
  }));
}

std::vector<Vector3> AlongRoute(const sim::World& world, double from_m, double length_m) {
  std::vector<Vector3> path;
  for (int i = 0; i <= 2 * length_m; ++i) {
    const sim::Vec2 at = world.PlaceOf({from_m + 0.5 * i}, 0);
    path.emplace_back(at.x(), at.y(), world.GroundHeight(at) + kCarriedAtM);
  }
  return path;
}

sim::World Hotel(int rooms, int floors, uint64_t seed) {
  sim::Random random(seed, sim::Random::kWorld);
  std::vector<sim::Box> furniture;
  for (const sim::Vec2& corner : {sim::Vec2(-1.8, 6.5), {1.8, 6.3}, {1.9, 2.2}}) {
    const Vector3 half{random.Uniform(0.25, 0.5), random.Uniform(0.25, 0.5),
                       random.Uniform(0.4, 1)};
    furniture.push_back({{corner.x(), corner.y(), half.z()}, half, random.Uniform(0, 3)});
  }
  const double end = rooms * kRoomPitchM - kRoomPitchM / 2;
  sim::World world = {.route = {{0, 0}, {end, 0}}};
  for (int floor = 0; floor < floors; ++floor) {
    const Vector3 up(0, 0, floor * kStoreyM);
    const auto add = [&](const Vector3& low, const Vector3& high) {
      world.boxes.push_back({up + (low + high) / 2, (high - low) / 2});
    };
    const double start = -kRoomPitchM / 2;
    add({start, -1.4, 0}, {end, -1.2, 2.8});
    add({start, 7.2, 0}, {end, 7.4, 2.8});
    add({start - 0.2, -1.4, 0}, {start, 7.4, 2.8});
    add({end, -1.4, 0}, {end + 0.2, 7.4, 2.8});
    add({start, -1.4, 2.8}, {end, 7.4, kStoreyM});
    for (int room = 0; room < rooms; ++room) {
      const double x = room * kRoomPitchM;
      add({x - 2.5, 1.2, 0}, {x - 0.5, 1.4, 2.8});
      add({x + 0.5, 1.2, 0}, {x + 2.5, 1.4, 2.8});
      add({x + 2.4, 1.4, 0}, {x + 2.6, 7.2, 2.8});
      for (sim::Box box : furniture) {
        box.center += up + Vector3(x, 0, 0);
        world.boxes.push_back(box);
      }
    }
  }
  return world;
}

std::vector<Vector3> VisitRoom(int room, int floor) {
  std::vector<Vector3> path = {{0, 0, 0}, {0, 3, 0}, {1, 5, 0}, {-1, 5, 0}, {0, 3, 0}, {0, 0, 0}};
  for (Vector3& point : path)
    point += Vector3(room * kRoomPitchM, 0, floor * kStoreyM + kCarriedAtM);
  return path;
}

}  // namespace surefoot::testing
