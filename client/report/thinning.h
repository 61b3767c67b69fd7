// Keeping a long log's data small enough for a page, in bounded memory, without losing its spikes.
#pragma once

#include <span>
#include <unordered_map>

#include "client/report/page.h"
#include "core/types.h"
#include "surefoot/v1/estimate.pb.h"

namespace surefoot::report {

// Tells a gap in a stream of samples from their usual spacing.
class GapFinder {
 public:
  // Whether there is a gap between the last time and this one.
  bool Splits(double time);

 private:
  std::optional<double> last_;
  std::optional<double> usual_step_;
};

// Keeps the lowest and the highest point of each of up to `buckets` runs of equal length. Its line
// is broken at each gap.
class Series {
 public:
  static constexpr size_t kFine = 4096;
  static constexpr size_t kCoarse = 1024;

  explicit Series(size_t buckets = kFine) : capacity_(buckets) {}

  void Add(double time, double value);
  std::vector<Point> Points() const;

 private:
  struct Bucket {
    void Merge(const Bucket& other);
    Point low;
    Point high;
  };

  struct Gap {
    Point before;
    Point after;
  };

  void AddGap(const Gap& gap);

  size_t capacity_;
  GapFinder gap_finder_;
  Point last_{};
  std::vector<Gap> gaps_;  // The longest.
  std::vector<Bucket> buckets_;
  uint64_t count_ = 0;
  uint64_t run_ = 1;
};

// For how much of each cell of time each foot was in contact, and slipping.
class GaitRaster {
 public:
  explicit GaitRaster(std::vector<std::string> feet = {})
      : feet_(std::move(feet)), cells_(feet_.size()) {}

  // The feet have had these states since the last call, unless there is a gap. With none, they are
  // not known.
  void Add(double time, std::span<const v1::FootState> states);
  Gait gait() const;
  size_t feet() const { return feet_.size(); }

 private:
  // In seconds.
  struct Cell {
    float known = 0;
    float contact = 0;
    float slip = 0;
  };

  void Coarsen();

  std::vector<std::string> feet_;
  std::vector<std::vector<Cell>> cells_;
  double cell_s_ = 0.002;
  GapFinder gap_finder_;
  double last_time_ = 0;
};

// Where the scanned points stand upright, in a grid that coarsens as it fills. A wall has points at
// heights that follow one another, and a floor under a ceiling has not.
class TopView {
 public:
  void Add(const Vector3& point);
  void AddWall(const Vector3& place);
  Map map() const;

 private:
  // A bit for each slice of height. They wrap round.
  using Heights = uint64_t;

  void Put(int32_t column, int32_t row, Heights heights);

  double cell_m_ = 0.1;
  std::unordered_map<uint64_t, Heights> cells_;
};

}  // namespace surefoot::report
