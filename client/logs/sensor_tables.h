// The columns of each table of a log folder.
#pragma once

#include <functional>
#include <string>
#include <vector>

#include "client/logs/source.h"
#include "client/logs/table.h"

namespace surefoot::logs {

// Fills in a measurement from a table's current row.
using RowReader = std::function<void(Table&, v1::Measurement&)>;
using Names = std::vector<std::string>;

absl::StatusOr<RowReader> ImuRows(const Table& table);
absl::StatusOr<RowReader> GpsRows(const Table& table);
absl::StatusOr<RowReader> PoseRows(const Table& table);
absl::StatusOr<RowReader> FeetRows(const Table& table, const Names& feet);
absl::StatusOr<RowReader> ContactRows(const Table& table, const Names& feet);
absl::StatusOr<RowReader> ForceRows(const Table& table, const Names& feet);

// Efforts serve only to find contact, so they are not always read. `in_log` has the table's
// name for each of the `joints`.
absl::StatusOr<RowReader> JointRows(const Table& table, const Names& in_log, const Names& joints,
                                    bool with_efforts);
bool HasEfforts(const Table& table, const Names& joints);

std::unique_ptr<Source> TableSource(Table table, RowReader rows);

}  // namespace surefoot::logs
