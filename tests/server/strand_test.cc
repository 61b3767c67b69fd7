// A thread of low priority gives a strand work without holding up the threads that come after it.
#include "server/session/strand.h"

#include <gmock/gmock.h>

#include <future>

namespace surefoot::testing {
namespace {

TEST(Strand, ATaskThatIsHandedOverIsRunByTheNextThreadThatDispatches) {
  std::vector<int> order;
  server::ThreadPool without_threads(0, 1);
  const auto strand = std::make_shared<session::Strand>(without_threads, without_threads, "owner");
  strand->HandOver([&] { order.push_back(1); });
  EXPECT_THAT(order, ::testing::IsEmpty());
  strand->Dispatch([&] { order.push_back(2); });
  // The second may be left for the pool, if a busy computer has made the first overrun its turn.
  ASSERT_THAT(order, ::testing::Not(::testing::IsEmpty()));
  EXPECT_EQ(order.front(), 1);
}

TEST(Strand, ThePoolRunsATaskThatIsHandedOverIfNoOtherThreadComes) {
  std::promise<std::thread::id> ran_on;
  server::ThreadPool pool(1);
  const auto strand = std::make_shared<session::Strand>(pool, pool, "owner");
  strand->HandOver([&] { ran_on.set_value(std::this_thread::get_id()); });
  EXPECT_NE(ran_on.get_future().get(), std::this_thread::get_id());
}

}  // namespace
}  // namespace surefoot::testing
