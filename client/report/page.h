// What a report shows. page.js draws it, and treats every string as text.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace surefoot::report {

// Times are seconds since the log's start. A line or a path is broken at a point that has NaN.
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
  bool hidden = false;  // Until its key is clicked.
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
  bool hidden = false;
};

// A place on the paths that has a name, or a line between two.
struct Mark {
  enum class Kind : uint8_t { kFound, kLoop };
  Kind kind = Kind::kFound;
  std::array<double, 2> at{};
  std::array<double, 2> to{};
};

// A stretch of time.
struct Episode {
  enum class Kind : uint8_t { kUntrusted, kOffMap, kEvent };
  Kind kind = Kind::kEvent;
  double start = 0;
  double end = 0;
  std::string name;
  std::string text;
};

// The LiDAR's map from above.
struct Map {
  double cell_m = 0;
  std::vector<std::array<int, 3>> cells;  // Column, row, and how upright it is from 0 to 9.
};

struct Gait {
  double cell_s = 0;
  std::vector<std::string> feet;
  // For each foot, a digit a cell: the ninths of it in contact without slip, and with. A cell
  // without data has a space.
  std::vector<std::string> contact;
  std::vector<std::string> slip;
};

using Table = std::vector<std::vector<std::string>>;  // The first row is the head.

struct Section {
  std::string title;
  std::string note;
  std::vector<Table> tables;
  std::vector<Path> paths;
  Map map;
  std::vector<Mark> marks;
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
  std::vector<Episode> episodes;  // They are shaded on every chart and path.
  std::vector<Section> sections;
  std::string command;    // That made it.
  std::string alignment;  // How the estimate was laid on the truth for the scores.
};

// One file that needs no other.
std::string ToHtml(const Page& page);

}  // namespace surefoot::report
