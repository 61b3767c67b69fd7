// What `surefoot compare` prints.
#pragma once

#include <map>

#include "client/cli/study.h"
#include "client/report/page.h"

namespace surefoot::cli {

// The table, printed row by row as the runs end.
class ResultTable {
 public:
  ResultTable(std::vector<std::string> heads, const std::vector<Trial>& trials, bool names_logs,
              bool prints);

  // Without a result, the run has failed.
  void Add(const Trial& trial, const replay::ReplayResult* result);

  // A row for each variant, over all the logs.
  void AddMedians();

  const report::Table& rows() const { return rows_; }

 private:
  static constexpr std::array kFigures = {"ATE (m)", "RPE (m)",     "height (m)", "us/step",
                                          "ms/scan", "covered (%)", "trusted (%)"};
  static constexpr std::array kDecimals = {3, 3, 3, 1, 2, 0, 0};
  using Figures = std::array<std::optional<double>, kFigures.size()>;

  static Figures FiguresOf(const replay::ReplayResult& result);

  std::vector<std::string> NamesOf(const std::string& log, const Variant& variant) const;

  void AddRow(const std::string& log, const Variant& variant, const Figures& figures);

  void Add(const std::vector<std::string>& cells);

  bool names_logs_;
  bool prints_;
  std::vector<size_t> widths_;  // Of the columns of names.
  report::Table rows_;
  std::vector<std::pair<Variant, std::vector<Figures>>> by_variant_;
};

// Each warning once for each log, with the runs that gave it.
class RunWarnings {
 public:
  void Add(const Trial& trial, const std::vector<std::string>& warnings);

  std::vector<std::string> Lines() const;

 private:
  std::map<std::string, size_t> runs_of_log_;
  std::map<std::pair<std::string, std::string>, std::vector<std::string>> runs_;
};

}  // namespace surefoot::cli
