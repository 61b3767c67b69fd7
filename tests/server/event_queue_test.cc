#include "client/library/event_queue.h"

#include <gtest/gtest.h>

#include <set>

namespace surefoot::library {
namespace {

using Operation = EventQueue::Operation;

// An alarm that is already due stands in for an operation that ends as it is started.
void EndNow(grpc::Alarm& alarm, EventQueue& events, Operation& operation) {
  alarm.Set(events.queue(), gpr_inf_past(GPR_CLOCK_MONOTONIC), &operation);
}

TEST(EventQueue, AnotherOperationThatEndsMeanwhileIsGivenOnce) {
  EventQueue events;
  std::array<grpc::Alarm, 2> alarms;
  Operation read;
  Operation write;
  EXPECT_FALSE(events.EndsAtOnce(write, [&] {
    EndNow(alarms[0], events, read);
    EndNow(alarms[1], events, write);
  }));
  EXPECT_EQ(std::set({events.Next(), events.Next()}), std::set({&read, &write}));
  EXPECT_EQ(events.NextWithin(std::chrono::milliseconds(10)), nullptr);
  EXPECT_TRUE(read.ok() && write.ok());
}

TEST(EventQueue, AFailureAtOnceIsStillAFailureWhenItIsPutBack) {
  EventQueue events;
  grpc::Alarm alarm;
  Operation write;
  const bool has_ended = events.EndsAtOnce(write, [&] {
    alarm.Set(events.queue(), std::chrono::system_clock::now() + std::chrono::hours(1), &write);
    alarm.Cancel();
  });
  if (has_ended) events.Post(write);
  EXPECT_EQ(events.Next(), &write);
  EXPECT_FALSE(write.ok());
  EXPECT_EQ(events.NextWithin(std::chrono::milliseconds(10)), nullptr);
}

}  // namespace
}  // namespace surefoot::library
