#pragma once

#include <cstddef>
#include <variant>
#include <vector>

#include "core/model/motion.h"
#include "core/model/state.h"

namespace surefoot::model {

// The linear operations of one step, recorded so that they can be run backwards.
//
// The backward pass carries the adjoint of the modified Bryson-Frazier smoother: at any point the
// smoothed error is mean + covariance * adjoint. It inverts no covariance and touches vectors only.
class Tape {
 public:
  struct Clear {
    int index;
  };
  struct Mix {
    int to;
    int from;
    Matrix3 gain;
  };
  // With S = L L^T the innovation's covariance: gain is P H^T L^-T, whiten is L^-1, and the
  // innovation and a row's Jacobian have been multiplied by L^-1.
  struct FootUpdate {
    int foot_index;
    Eigen::Matrix<double, Eigen::Dynamic, 3, 0, kMaxErrorSize, 3> gain;
    Matrix3 whiten;
    Vector3 innovation;
  };
  struct RowUpdate {
    ErrorVector gain;
    ErrorVector jacobian;
    double innovation;
  };

  // Appends an operation, for the caller to fill in completely.
  template <typename Operation>
  Operation& Add() {
    if (size_ == operations_.size()) operations_.emplace_back();
    auto& slot = operations_[size_++];
    if (auto* same = std::get_if<Operation>(&slot)) return *same;
    return slot.template emplace<Operation>();
  }

  void Erase() { size_ = 0; }

  // Carries the adjoint from after the last operation to before the first. It must be as long as
  // the error ever was.
  void Rewind(ErrorVector& adjoint) const;

 private:
  std::vector<std::variant<Transition, Clear, Mix, FootUpdate, RowUpdate>> operations_;
  size_t size_ = 0;
};

}  // namespace surefoot::model
