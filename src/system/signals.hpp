#pragma once

namespace talweg::internal {

/// While one lives, SIGTERM and SIGUSR1 raise the flag that every Team reads. They may nest: the
/// outermost puts the program's own handlers back.
class SignalCatcher {
public:
    SignalCatcher();
    SignalCatcher(const SignalCatcher&) = delete;
    SignalCatcher& operator=(const SignalCatcher&) = delete;
    ~SignalCatcher();

    /// Says that a signal has ended the run. One that came too late to do so stays pending, and
    /// ends the next solve that catches signals.
    void answered() { answered_ = true; }

private:
    bool answered_ = false;
};

}  // namespace talweg::internal
