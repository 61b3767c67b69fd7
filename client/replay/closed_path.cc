#include "client/replay/closed_path.h"

#include "core/base/status.h"
#include "core/lie/so3.h"

namespace surefoot::replay {
namespace {

double Share(double at, double from, double to) {
  return to > from ? std::clamp((at - from) / (to - from), 0., 1.) : 1;
}

}  // namespace

void ClosedPath::Add(const v1::ScanReport& scan) {
  if (scan.has_in_keyframe())
    scans_.push_back(
        {Stamp(scan.stamp_ns()), scan.keyframe(), proto::FromProto(scan.in_keyframe())});
}

std::vector<ClosedPath::Knot> ClosedPath::KnotsOf(const PlaceMap& map, bool by_keyframe) const {
  std::vector<Knot> knots;
  std::optional<uint32_t> keyframe;
  double count = 0;
  const auto add = [&](const Hung& scan, double row, const Pose& on_path) {
    if (scan.keyframe >= map.keyframes.size()) return;
    if (std::exchange(keyframe, scan.keyframe) != scan.keyframe || !by_keyframe) {
      knots.emplace_back();
      count = 0;
    }
    // A running mean. It is taken at the body, where a small turn moves nothing.
    const Pose in_map = map.keyframes[scan.keyframe].pose * scan.keyframe_from_body;
    Knot& knot = knots.back();
    knot.row += (row - knot.row) / ++count;
    knot.map_from_path =
        lie::Interpolate(knot.map_from_path * on_path, in_map, 1 / count) * on_path.Inverse();
  };
  // Scans and rows come in the session's order. Where the clock has stepped back, the scans wait
  // for the rows to do so too.
  size_t next = 0;
  double index = 0;
  std::optional<StampedPose> before;
  bool stepped_back = false;
  rows_.ForEach([&](const StateRow& row) {
    const StampedPose from = before.value_or(StampedPose{row.stamp, row.pose()});
    stepped_back = stepped_back || row.stamp < from.stamp;
    for (; next < scans_.size() && scans_[next].stamp <= row.stamp; ++next) {
      const Hung& scan = scans_[next];
      if (next > 0 && scan.stamp < scans_[next - 1].stamp && !stepped_back) break;
      stepped_back = false;
      if (scan.stamp < from.stamp) continue;
      const double share =
          Share(Seconds(scan.stamp - from.stamp), 0, Seconds(row.stamp - from.stamp));
      add(scan, index, lie::Interpolate(from.pose, row.pose(), share));
    }
    before = {row.stamp, row.pose()};
    ++index;
  });
  return knots;
}

void ClosedPath::Close(const PlaceMap* map, bool smoothed,
                       const std::function<void(const StateRow&)>& pass_on) {
  const std::vector<Knot> knots = map != nullptr ? KnotsOf(*map, smoothed) : std::vector<Knot>();
  if (knots.empty()) return rows_.Drain(pass_on);
  size_t next = 0;
  double index = 0;
  rows_.Drain([&](StateRow row) {
    while (next < knots.size() && knots[next].row <= index) ++next;
    const Knot& from = knots[next - (next > 0 ? 1 : 0)];
    const Knot& to = knots[std::min(next, knots.size() - 1)];
    const Pose closed =
        lie::Interpolate(from.map_from_path * row.pose(), to.map_from_path * row.pose(),
                         Share(index++, from.row, to.row));
    row.velocity = closed.rotation * (row.orientation.conjugate() * row.velocity);
    row.orientation = Eigen::Quaterniond(closed.rotation).normalized();
    row.position = closed.position;
    pass_on(row);
  });
}

}  // namespace surefoot::replay
