// Keeping a long log's data small enough for a page, in bounded memory, without losing its spikes.
#pragma once

#include <unordered_map>

#include "client/report/page.h"
#include "core/types.h"

namespace surefoot::report {

// Keeps the lowest and the highest point of each of up to `buckets` runs of equal length.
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

  size_t capacity_;
  std::vector<Bucket> buckets_;
  uint64_t count_ = 0;
  uint64_t run_ = 1;
};

// The feet's states in cells of equal time. A slip outranks contact, and contact outranks swing.
class GaitRaster {
 public:
  explicit GaitRaster(std::vector<std::string> feet = {});

  void Add(double time, size_t foot, int state);
  const Gait& gait() const { return gait_; }

 private:
  Gait gait_;
};

// How tall the scanned points stand in each cell of a grid that coarsens as it fills.
class TopView {
 public:
  void Add(const Vector3& point);
  Map map() const;

 private:
  struct Span {
    float low = 0;
    float high = 0;
  };

  void Put(int32_t column, int32_t row, Span span);

  double cell_m_ = 0.1;
  std::unordered_map<uint64_t, Span> cells_;
};

}  // namespace surefoot::report
