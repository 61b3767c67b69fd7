#include "client/replay/closed_path.h"

#include "core/base/status.h"
#include "core/lie/so3.h"

namespace surefoot::replay {
namespace {

Pose OdomOf(const StateRow& row) {
  return {row.odom_orientation.toRotationMatrix(), row.odom_position};
}

double Share(Stamp at, Stamp from, Stamp to) {
  return to > from ? std::clamp(Seconds(at - from) / Seconds(to - from), 0., 1.) : 1;
}

}  // namespace

void ClosedPath::Add(const v1::ScanReport& scan) {
  if (scan.has_in_keyframe())
    scans_.push_back(
        {Stamp(scan.stamp_ns()), scan.keyframe(), proto::FromProto(scan.in_keyframe())});
}

absl::Status ClosedPath::Close(const PlaceMap& map,
                               const std::function<void(const StateRow&)>& pass_on) {
  SUREFOOT_ASSIGN_OR_RETURN(const std::span<const StateRow> rows, rows_.View());
  // For each scan, the first row after it, and the map's frame from `odom` then. Both come in the
  // session's order, so a clock that steps back does no harm.
  struct Knot {
    size_t row = 0;
    StampedPose map_from_odom;
  };
  std::vector<Knot> knots;
  size_t after = 1;
  for (const Hung& scan : scans_) {
    size_t at = after;
    while (at < rows.size() &&
           !((at == 1 || rows[at - 1].stamp <= scan.stamp) && scan.stamp <= rows[at].stamp))
      ++at;
    if (at >= rows.size() || scan.keyframe >= map.keyframes.size()) continue;
    after = at;
    const Pose odom = lie::Interpolate(OdomOf(rows[at - 1]), OdomOf(rows[at]),
                                       Share(scan.stamp, rows[at - 1].stamp, rows[at].stamp));
    knots.push_back({at,
                     {scan.stamp, map.keyframes[scan.keyframe].pose * scan.keyframe_from_body *
                                      odom.Inverse()}});
  }

  size_t next = 0;
  for (size_t i = 0; i < rows.size(); ++i) {
    while (next < knots.size() && knots[next].row <= i) ++next;
    StateRow row = rows[i];
    if (!knots.empty()) {
      const StampedPose& from = knots[next - (next > 0 ? 1 : 0)].map_from_odom;
      const StampedPose& to = knots[std::min(next, knots.size() - 1)].map_from_odom;
      const Pose odom = OdomOf(row);
      const Pose closed = lie::Interpolate(from.pose * odom, to.pose * odom,
                                           Share(row.stamp, from.stamp, to.stamp));
      row.velocity = closed.rotation * (row.orientation.conjugate() * row.velocity);
      row.orientation = Eigen::Quaterniond(closed.rotation).normalized();
      row.position = closed.position;
    }
    pass_on(row);
  }
  return absl::OkStatus();
}

}  // namespace surefoot::replay
