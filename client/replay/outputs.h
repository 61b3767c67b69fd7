#pragma once

#include <deque>
#include <filesystem>
#include <memory>

#include "client/logs/log.h"
#include "client/logs/output_file.h"
#include "client/replay/bag_output.h"
#include "client/replay/carry_over.h"
#include "client/replay/closed_path.h"
#include "client/replay/map_builder.h"
#include "client/replay/replay.h"

namespace surefoot::replay {

// Turns a session's responses into a replay's files.
class Outputs {
 public:
  // `observer` may be null.
  static absl::StatusOr<std::unique_ptr<Outputs>> Create(const OutputPaths& paths,
                                                         const logs::Log& log,
                                                         ReplayObserver* observer);

  absl::Status Add(const v1::StreamResponse& response);

  // See StreamOptions::poses_only.
  bool needs_only_poses() const {
    return observer_ == nullptr && states_ == nullptr && responses_ == nullptr &&
           smoothed_ == nullptr && !bag_ && !of_base_;
  }

  // Whether the smoothed path is held back, for a map to close its loops.
  bool closes() const { return closing_ != Closing::kNothing; }

  // The map that the session has made, after all its responses.
  absl::Status AddMap(const std::string& bytes, const logs::Warn& warn);

  // Makes the files appear. Returns the number of poses.
  absl::StatusOr<uint64_t> Commit(const logs::Warn& warn);

  // Of the poses that Commit counted.
  double trusted_share() const {
    return static_cast<double>(trusted_poses_) / static_cast<double>(poses_);
  }

 private:
  // The path whose loops a map is to close. A map that is saved moves `world` as it goes, and only
  // `odom` then has no jumps.
  enum class Closing : uint8_t { kNothing, kSmoothed, kOdom };

  Outputs(const logs::Log& log, ReplayObserver* observer);

  void WriteEstimate(const StateRow& of_imu);
  void WritePose(const StateRow& row, logs::OutputFile* file);
  void TakeSmoothed(const StateRow& row);
  void WriteSmoothed(const StateRow& of_imu);
  void WriteState(const StateRow& row);
  void PlaceScan(const StateRow& row);

  int feet_;
  bool has_imu_;
  bool smoothed_is_table_ = false;
  bool of_base_ = false;
  Closing closing_ = Closing::kNothing;
  std::optional<Stamp> last_smoothed_;
  std::deque<std::pair<Stamp, StateRow::Base>> articulation_;
  std::unique_ptr<logs::OutputFile> trajectory_;
  std::unique_ptr<logs::OutputFile> states_;
  std::unique_ptr<logs::OutputFile> odom_;
  std::unique_ptr<logs::OutputFile> smoothed_;
  std::unique_ptr<logs::OutputFile> map_file_;
  std::unique_ptr<logs::OutputFile> saved_map_;
  std::unique_ptr<logs::OutputFile> terrain_file_;
  std::unique_ptr<logs::OutputFile> responses_;
  std::optional<BagOutput> bag_;  // It writes the file of `trajectory_`.
  v1::Terrain terrain_;           // The newest.
  ClosedPath closed_;
  SharedMap closing_map_;
  absl::Status spool_status_;  // Of the rows that `closed_` was given.
  bool in_map_;
  ReplayObserver* observer_;
  MapBuilder map_;
  std::deque<std::string> unplaced_points_;  // One entry for each row that `scans_` holds.

  bool has_gps_ = false;
  evaluation::EarthAlignment alignment_;
  RowBuffer estimates_;
  RowBuffer smoothed_rows_;
  RowBuffer scans_;
  uint64_t poses_ = 0;
  uint64_t trusted_poses_ = 0;
  std::string line_;
};

}  // namespace surefoot::replay
