#include "petsc/team.hpp"

#include <algorithm>
#include <atomic>
#include <utility>

#include "petsc/errors.hpp"
#include "petsc/last_resort.hpp"
#include "petsc/vectors.hpp"

namespace talweg::internal {

namespace {

std::atomic<bool> signal_flag{false};

// Each entry is a pair (value, is_maximum), because MPI may hand an operation any part of a buffer.
MPI_Datatype entry_type = MPI_DATATYPE_NULL;
MPI_Op sum_or_maximum = MPI_OP_NULL;

void combine(void* in, void* in_out, int* count, MPI_Datatype* /*type*/) {
    const auto* theirs = static_cast<const PetscReal*>(in);
    auto* ours = static_cast<PetscReal*>(in_out);
    for (int i = 0; i < 2 * *count; i += 2) {
        ours[i] = ours[i + 1] != 0 ? larger(ours[i], theirs[i]) : ours[i] + theirs[i];
    }
}

PetscErrorCode free_operation() {
    return shielded([] {
        check_mpi(MPI_Op_free(&sum_or_maximum));
        check_mpi(MPI_Type_free(&entry_type));
    });
}

void create_operation() {
    if (sum_or_maximum != MPI_OP_NULL) return;
    check_mpi(MPI_Type_contiguous(2, MPIU_REAL, &entry_type));
    check_mpi(MPI_Type_commit(&entry_type));
    check_mpi(MPI_Op_create(combine, 1, &sum_or_maximum));
    check(PetscRegisterFinalize(free_operation));
}

}  // namespace

Team::Team(MPI_Comm comm) : comm_(comm) {
    check_mpi(MPI_Comm_rank(comm, &rank_));
    check_mpi(MPI_Comm_size(comm, &size_));
    create_operation();
    buffer_.reserve(32);
}

void Team::reduce(std::span<PetscReal> sums, std::span<PetscReal> maxima) {
    Alarm alarm = local_alarm();
    Trouble worst = trouble_;
    if (size_ > 1) {
        buffer_.clear();
        buffer_.push_back({static_cast<PetscReal>(alarm), 1});
        buffer_.push_back({static_cast<PetscReal>(worst), 1});
        for (const PetscReal value : sums) buffer_.push_back({value, 0});
        for (const PetscReal value : maxima) buffer_.push_back({value, 1});
        check_mpi(MPI_Allreduce(MPI_IN_PLACE, buffer_.data(), static_cast<int>(buffer_.size()),
                                entry_type, sum_or_maximum, comm_));
        LastResort::disarm();
        auto entry = buffer_.begin();
        alarm = static_cast<Alarm>(static_cast<int>((entry++)->value));
        worst = static_cast<Trouble>(static_cast<int>((entry++)->value));
        for (PetscReal& value : sums) value = (entry++)->value;
        for (PetscReal& value : maxima) value = (entry++)->value;
    }
    alarm_ = alarm;
    rejected_ = worst == Trouble::rejection;
    if (worst != Trouble::none) share(worst);
}

void Team::share(Trouble worst) {
    const bool mine = std::exchange(trouble_, Trouble::none) == worst;
    std::string text = first_text(mine ? trouble_text_ : "");
    if (worst == Trouble::failure) throw Stop(Status::evaluation_error, std::move(text));
    rejection_ = std::move(text);
}

PetscReal Team::sum(PetscReal value) {
    reduce({&value, 1});
    return value;
}

PetscReal Team::max(PetscReal value) {
    reduce({}, {&value, 1});
    return value;
}

std::string Team::first_text(const std::string& text) const {
    if (size_ == 1) return text;
    int root = text.empty() ? size_ : rank_;
    check_mpi(MPI_Allreduce(MPI_IN_PLACE, &root, 1, MPI_INT, MPI_MIN, comm_));
    if (root == size_) return {};
    int length = static_cast<int>(text.size());
    check_mpi(MPI_Bcast(&length, 1, MPI_INT, root, comm_));
    std::string shared = text;
    shared.resize(length);
    check_mpi(MPI_Bcast(shared.data(), length, MPI_CHAR, root, comm_));
    return shared;
}

void Team::require(const std::string& fault) const {
    const std::string first = first_text(fault);
    if (!first.empty()) throw Error(first);
}

/// PETSc's locks would refuse a callback that only reads through VecGetArray, and an optimized
/// build may have none.
std::size_t Team::save(std::initializer_list<Vec> inputs) {
    const std::size_t place = saved_inputs_.size();
    for (Vec input : inputs) {
        const Reading entries(input);
        saved_inputs_.insert(saved_inputs_.end(), entries.begin(), entries.end());
    }
    return place;
}

bool Team::restore(std::initializer_list<Vec> inputs, std::size_t place) {
    bool changed = false;
    std::span<const PetscReal> saved = std::span(saved_inputs_).subspan(place);
    for (Vec input : inputs) {
        const Reading entries(input);
        if (!same_bits(entries, saved)) {
            // Unseen by PETSc, whose counters must stay alike on all ranks.
            std::copy_n(saved.begin(), entries.size(), const_cast<PetscReal*>(entries.data()));
            changed = true;
        }
        saved = saved.subspan(entries.size());
    }
    saved_inputs_.resize(place);
    return changed;
}

void Team::reject(std::string reason) {
    if (trouble_ != Trouble::none) return;
    trouble_ = Trouble::rejection;
    trouble_text_ = size_ > 1 ? format("%s (rank %d)", reason.c_str(), rank_) : std::move(reason);
}

void Team::note_failure(const char* callback, const std::exception_ptr& failure) {
    std::string what = "an exception of unknown type";
    try {
        std::rethrow_exception(failure);
    } catch (const PointRejected& rejection) {
        reject(format("the %s callback rejected the point: %s", callback, rejection.what()));
        return;
    } catch (const std::exception& error) {
        what = is_out_of_memory(error) ? out_of_memory_text : error.what();
    } catch (...) {
        // It keeps the general description.
    }
    if (trouble_ == Trouble::failure) return;
    trouble_ = Trouble::failure;
    trouble_text_ = format("the %s callback failed on rank %d: %s", callback, rank_, what.c_str());
}

void Team::watch(std::optional<PetscReal> seconds, bool signals) {
    using Clock = std::chrono::steady_clock;
    constexpr PetscReal longest = 1e9;  // thirty years; more would overflow the clock
    deadline_.reset();
    if (seconds) {
        const std::chrono::duration<PetscReal> span(std::min(*seconds, longest));
        deadline_ = Clock::now() + std::chrono::duration_cast<Clock::duration>(span);
    }
    signals_ = signals;
    alarm_ = Alarm::none;
}

std::optional<PetscReal> Team::seconds_left() const {
    if (!deadline_) return std::nullopt;
    const std::chrono::duration<PetscReal> left = *deadline_ - std::chrono::steady_clock::now();
    return std::max<PetscReal>(left.count(), 0);
}

Alarm Team::local_alarm() const {
    if (signals_ && signal_flag) return Alarm::signal;
    if (deadline_ && std::chrono::steady_clock::now() >= *deadline_) {
        return std::max(alarm_, Alarm::deadline);
    }
    return alarm_;
}

void Team::stop_if_alarmed() const {
    if (deafness_ > 0) return;
    if (alarm_ == Alarm::signal) throw Stop(Status::interrupted, "stopped by a signal");
    if (alarm_ == Alarm::deadline) throw Stop(Status::time_limit, "reached the time limit");
}

Alarm Team::poll() {
    if (watching()) reduce({});
    return alarm_;
}

void Team::set_signalled(bool signalled) noexcept { signal_flag = signalled; }

}  // namespace talweg::internal
