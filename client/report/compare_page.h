// The report of `surefoot compare`.
#pragma once

#include "client/report/pose_log.h"

namespace surefoot::report {

// What is kept of one run.
struct ComparedRun {
  // Fills in the lines. With a truth they are in its frame, and else in the run's own.
  absl::Status Draw(PoseLog& poses);

  std::string log;
  std::string label;
  bool minor = false;  // It is hidden at first, unless it is among the best.
  std::optional<evaluation::Scores> scores;
  double trusted_share = 0;
  Path path;
  Path truth;
  std::vector<Point> errors;
};

// The runs of each log must stand together.
Page ComparePage(const std::vector<ComparedRun>& runs, Table table);

}  // namespace surefoot::report
