#pragma once

#include <deque>

#include "core/base/archive.h"
#include "core/base/meter.h"
#include "core/gps/local_frame.h"
#include "core/health/monitor.h"
#include "core/map/map_work.h"
#include "core/map/trail.h"

namespace surefoot::map {

// Lies between the estimator's own world and the one that is published, as `world` does above
// `odom`. So no map ever bends the estimator or `odom`. It gathers scans for the map's jobs, one
// out at a time, and carries all output over by what they find.
class MapFrame {
 public:
  // All its state. A copy is cheap.
  struct Kept {
    struct Carried {
      Stamp from{};
      uint32_t own_frame = 0;
      uint32_t frame = 0;
      Pose world_from_own;

      void Serialize(base::Archive archive);
    };
    void Serialize(base::Archive archive);

    Trail trail;
    MapWork done;
    std::optional<Segment> due;          // Until its job's result has come.
    std::optional<Localizer> restarted;  // Takes the localizer's place for the next job.

    bool swapped = false;  // The given map is not the configuration's, and so is stored too.

    Pose odom_from_own;
    uint32_t own_frame = 0;
    uint32_t added_frames = 0;
    bool found = false;  // In the given map. Then `correction` is of `odom`, and not of its own.
    Pose correction;
    bool pinned = false;
    std::deque<Carried> past;  // For smoothed states, which come later.

    std::optional<gps::LocalFrame> earth;
    Stamp now{};
    std::optional<Stamp> began;
    std::optional<double> localized_after_s;
    base::Meter meter;
  };

  MapFrame(const Config& config, health::Monitor& monitor, Output& output);

  bool in_use() const { return kept_.done.config.in_use(); }

  // To be called whenever the estimator's world may have moved against `odom`, before anything more
  // is published.
  void Follow(Stamp now, const Pose& odom_from_own, uint32_t own_frame);
  Pose world_from_own() const;
  // Nothing unless the robot is localised in a given map.
  std::optional<Pose> map_from_own() const;

  void Add(const GpsFix& fix);
  void Add(const Trail::Seen& seen, ScanReport& report);
  // Of a LiDAR other than the one that makes the track.
  void AddPoints(const Vector3& viewpoint, ScanReport& report);

  // Absolute poses are in the map's frame, and more exact. So while they hold the estimator's
  // world, it is `pinned`: it is published as it is.
  void Pin(bool pinned);
  // One has been fused. With `reframed` it has moved the estimator's world.
  void AddPose(const Pose& own_from_body, bool reframed);

  // The robot may have moved unseen.
  void Break() { kept_.trail.Break(); }

  // Before the pose is set, and after: the robot is searched for anew, first where it was put.
  void Forget();
  void Hint(const PoseSetting& setting);

  // The robot is searched for in this map from now on. The result of a job that is out is dropped.
  void SetMap(SharedMap map);
  bool has_given() const { return kept_.done.config.given != nullptr; }

  // The height of the floor where the given map began.
  std::optional<double> FloorOfGiven();

  // Gives the map the rest of the scans.
  void Finish();

  bool busy() const { return kept_.due || outdated_; }
  std::shared_ptr<MapWork> TakeJob();
  void Add(MapWork work, Stamp cost);

  // `ground_velocity` is that of a lift or a walkway.
  void Carry(Estimate& estimate, const Vector3& ground_velocity = Vector3::Zero());
  void Carry(SmoothedState& state);

  MapSummary summary() const;
  SharedMap made() const { return kept_.done.mapper.map(); }

  const Kept& kept() const { return kept_; }
  void Restore(Kept kept) { kept_ = std::move(kept); }

 private:
  const PlaceMap* given() const { return kept_.done.fixed_map(); }
  MapHealth health() const;
  void FollowTrack();
  void CutIfDue();
  void Remember();
  void InflateCovariance(Estimate& estimate) const;

  const bool smooths_;
  health::Monitor& monitor_;
  Output& output_;
  Kept kept_;
  bool taken_ = false;
  bool outdated_ = false;  // The job that is out.

  // A submap of version 1 does not say where its floor is, and finding that is slow.
  std::shared_ptr<const Submap> floor_of_;
  double floor_m_ = 0;
};

}  // namespace surefoot::map
