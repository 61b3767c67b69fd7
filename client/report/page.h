// What a report shows. page.js draws it, and treats every string as text.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace surefoot::report {

// Times are seconds since the log's start.
using Point = std::array<double, 2>;

struct Line {
  enum class Style : uint8_t {
    kLine,
    kTruth,
    kBand,  // Drawn on both sides of zero.
    kDots,
    kRejected
  };
  std::string label;
  std::vector<Point> points;  // Time and value.
  Style style = Style::kLine;
};

struct Chart {
  std::string title;
  std::string unit;
  std::vector<Line> lines;
};

struct Path {
  std::string label;
  std::vector<std::array<double, 3>> points;  // Time, x and y.
  Line::Style style = Line::Style::kLine;
};

// The LiDAR's map from above.
struct Map {
  double cell_m = 0;
  std::vector<std::array<int, 3>> cells;  // Column, row, and how tall it is from 0 to 9.
};

struct Gait {
  double cell_s = 0;
  std::vector<std::string> feet;
  std::vector<std::string> cells;  // For each foot, a digit a cell: 0 swing, 1 contact, 2 slip.
};

using Table = std::vector<std::vector<std::string>>;  // The first row is the head.

struct Section {
  std::string title;
  std::string note;
  std::vector<Table> tables;
  std::vector<Path> paths;
  Map map;
  std::vector<Chart> charts;
  std::optional<Gait> gait;
  std::string text;
};

struct Page {
  enum class Level : uint8_t { kGood, kDoubtful, kBad };
  struct Figure {
    std::string label;
    std::string value;
  };

  std::string title;
  Level level = Level::kGood;
  std::string verdict;
  std::vector<std::string> warnings;
  std::vector<Figure> figures;
  std::vector<Section> sections;
};

// One file that needs no other.
std::string ToHtml(const Page& page);

}  // namespace surefoot::report
