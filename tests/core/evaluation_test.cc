#include <gmock/gmock.h>

#include "client/logs/trajectory_file.h"
#include "core/evaluation/running_score.h"
#include "core/lie/so3.h"
#include "tests/support/files.h"

namespace surefoot::testing {
namespace {

using ::testing::HasSubstr;

// A pose every 0.1 s along x, `step` apart, weaving by `weave`.
evaluation::Trajectory Path(double step, double weave, double start = 0) {
  evaluation::Trajectory path;
  for (int i = 0; i <= 100; ++i)
    path.push_back({FromSeconds(start + 0.1 * i),
                    {lie::YawRotation(0.3), {step * i, weave * std::sin(i / 5.), 0}}});
  return path;
}

TEST(Score, EachAlignmentUndoesWhatItShould) {
  const evaluation::Trajectory truth = Path(0.125, 1);
  for (const double tilt : {0., 0.2}) {
    evaluation::Trajectory moved = truth;
    for (StampedPose& each : moved)
      each.pose = Pose{lie::ExpSo3({tilt, 0, 2}), {5, 6, 7}} * each.pose;
    const auto ate = [&](evaluation::Alignment alignment) {
      return Must(evaluation::Score(moved, truth, {alignment})).ate_m.rmse;
    };
    EXPECT_LT(ate(evaluation::Alignment::kRigid), 1e-9);
    EXPECT_LT(ate(evaluation::Alignment::kFirstPose), 1e-9);
    EXPECT_EQ(ate(evaluation::Alignment::kYaw) < 1e-9, tilt == 0);
    EXPECT_GT(ate(evaluation::Alignment::kNone), 7);
  }
}

TEST(Score, SaysHowMuchOfTheTruthItCovers) {
  const evaluation::Trajectory truth = Path(0.125, 1);
  const auto expect_coverage = [&](double share, const auto& is_missing) {
    evaluation::Trajectory estimate;
    Output output;
    for (size_t i = 0; i < truth.size(); ++i) {
      if (is_missing(i)) continue;
      estimate.push_back(truth[i]);
      output.estimates.emplace_back().stamp = truth[i].stamp;
      output.estimates.back().world_from_body = truth[i].pose;
    }
    evaluation::RunningScore running;
    running.Add(output);
    for (const StampedPose& each : truth) running.AddTruth(each);
    for (const evaluation::Scores& scores :
         {Must(evaluation::Score(estimate, truth)), Must(std::move(running).Finish({}))}) {
      EXPECT_NEAR(scores.coverage, share, 0.02);
      EXPECT_EQ(std::ranges::count_if(scores.notes,
                                      [](const auto& note) { return note.starts_with("Warning"); }),
                share < 1 ? 1 : 0);
    }
  };
  expect_coverage(1, [](size_t i) { return i % 10 != 0; });
  expect_coverage(0.28, [](size_t i) { return i >= 28; });
  expect_coverage(0.5, [](size_t i) { return i < 50; });
  expect_coverage(0.6, [](size_t i) { return i >= 30 && i < 70; });
}

TEST(Score, AShortfallShowsInTheRpe) {
  const evaluation::Scores scores = Must(evaluation::Score(Path(0.1, 0), Path(0.125, 0)));
  EXPECT_NEAR(scores.rpe_m->rmse, 0.2, 1e-12);
  EXPECT_NEAR(scores.drift_per_m, 0.2, 1e-12);
  EXPECT_NEAR(scores.ate_m.max, 1.25, 1e-12);
  EXPECT_FALSE(scores.ate_deg);
  EXPECT_THAT(scores.notes.at(0), HasSubstr("too straight"));
}

TEST(Score, WithoutOverlapGivesBothRanges) {
  EXPECT_THAT(evaluation::Score(Path(1, 0), Path(1, 0, 50)).status().ToString(),
              HasSubstr("(0.000 to 10.000 s) and the truth (50.000 to 60.000 s)"));
}

TEST(Score, GivesEvosFigures) {
  SKIP_WITHOUT_RECORDINGS();
  const auto read = [](const std::string& name) {
    return Must(logs::ReadAll(
        *Must(logs::OpenTrajectory(Recordings() / "formats/trajectories" / (name + ".txt"), {}))));
  };
  for (const auto& [estimate, truth, aligned, unaligned] :
       {std::tuple("KITTI_00_ORB", "KITTI_00_gt", 1.3034497, 7.7902889),
        {"KITTI_00_SPTAM", "KITTI_00_gt", 3.7384879, 9.2245417},
        {"freiburg1_xyz-rgbdslam", "freiburg1_xyz-groundtruth", 0.0134701, 0.0200794}}) {
    EXPECT_NEAR(Must(evaluation::Score(read(estimate), read(truth))).ate_m.rmse, aligned, 1e-6);
    EXPECT_NEAR(Must(evaluation::Score(read(estimate), read(truth), {evaluation::Alignment::kNone}))
                    .ate_m.rmse,
                unaligned, 1e-6);
  }
}

}  // namespace
}  // namespace surefoot::testing
