#include "thread_pool.h"

#include <chrono>
#include <utility>

#include "processor.h"

namespace tomaid {
namespace {

// Waking a thread costs as much as a small kernel, so a waiter stays awake for the usual gap between two calls.
template <typename Condition>
void lingerUntil(Condition condition) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::microseconds(200);
  while (!condition() && std::chrono::steady_clock::now() < deadline) std::this_thread::yield();
}

}  // namespace

ThreadPool::ThreadPool(int threads) {
  try {
    for (int thread = 1; thread < threads; thread++) workers_.emplace_back([this, thread] { serve(thread); });
  } catch (...) {
    stop();
    throw;
  }
}

ThreadPool::~ThreadPool() { stop(); }

void ThreadPool::stop() {
  {
    std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  started_.notify_all();
  for (std::thread& worker : workers_) worker.join();
}

void ThreadPool::forEach(int count, const Task& task) {
  if (!shares_ || count == 1) {
    [[maybe_unused]] const FlushSubnormals mode;
    for (int index = 0; index < count; index++) task(index, 0);
    return;
  }
  {
    std::lock_guard lock(mutex_);
    task_ = &task;
    count_ = count;
    next_ = 0;
    round_++;
  }
  started_.notify_all();
  takeTasks(0);
  lingerUntil([&] { return busy_ == 0; });
  std::unique_lock lock(mutex_);
  finished_.wait(lock, [&] { return busy_ == 0; });
  task_ = nullptr;
  if (failure_) std::rethrow_exception(std::exchange(failure_, nullptr));
}

void ThreadPool::serve(int thread) {
  for (unsigned seen = 0;;) {
    lingerUntil([&] { return round_ != seen; });
    std::unique_lock lock(mutex_);
    started_.wait(lock, [&] { return stopping_ || round_ != seen; });
    if (stopping_) return;
    seen = round_;
    if (!task_) continue;
    busy_++;
    lock.unlock();
    takeTasks(thread);
    lock.lock();
    if (--busy_ == 0) finished_.notify_one();
  }
}

void ThreadPool::takeTasks(int thread) {
  [[maybe_unused]] const FlushSubnormals mode;
  try {
    for (int task; (task = next_++) < count_;) (*task_)(task, thread);
  } catch (...) {
    std::lock_guard lock(mutex_);
    failure_ = std::current_exception();
  }
}

}  // namespace tomaid
