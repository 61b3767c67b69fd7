// The parts of a report that set an estimate beside the truth.
#pragma once

#include "client/report/page.h"
#include "core/evaluation/scores.h"

namespace surefoot::report {

// What an estimator claims of a pose: along and about the world's axes.
struct Deviations {
  Vector3 position;
  Vector3 rotation;
};

struct Comparison {
  evaluation::TrajectoryView estimate;
  std::span<const Deviations> deviations;  // Beside `estimate`, or empty.
  evaluation::TrajectoryView truth;
  Pose truth_from_estimate;
  Stamp tolerance = evaluation::ScoreOptions().max_time_difference;
};

struct Errors {
  std::vector<Chart> charts;
  std::vector<Point> distance;
  double share_within_band = 0;  // Of the position's errors.
};

// In the estimate's frame.
Errors ErrorsOf(const Comparison& comparison);

// A rigid fit rolls freely about a path that is nearly straight, which would show as an error of
// tilt. So this fits only heading and position, unless the truth's z is plainly not up.
Pose LevelFit(const Comparison& comparison);

// For Page::alignment.
std::string NameOf(evaluation::Alignment alignment);

// Each moves the poses by `frame`, and leaves out those outside the times of `span`.
Path PathOf(std::string label, evaluation::TrajectoryView poses, const Pose& frame,
            evaluation::TrajectoryView span);
std::vector<Point> HeightOf(evaluation::TrajectoryView poses, const Pose& frame,
                            evaluation::TrajectoryView span);

// Sets the verdict's first sentence, its level and the figures.
void Judge(const evaluation::Scores& scores, Page& page);
Table TableOf(const evaluation::Scores& scores);

// For `surefoot eval`.
Page ScorePage(std::string title, const Comparison& comparison, const evaluation::Scores& scores);

}  // namespace surefoot::report
