package io.llqgateway.internal.cli;

import io.llqgateway.client.Answer;
import io.llqgateway.client.Listener;
import io.llqgateway.client.Outage;
import io.llqgateway.client.Service;
import io.llqgateway.client.ServiceListener;
import io.llqgateway.client.ServiceUpdate;
import io.llqgateway.client.Update;
import java.io.PrintWriter;
import java.time.Clock;
import java.time.ZonedDateTime;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.function.Function;

/** Prints the changes of a set on standard output, and passes the set on while it is current. */
final class ChangePrinter<T> {
  private final FollowStatus status;
  private final ChangeFormat<T> format;
  private final Clock clock;
  private final PrintWriter out;
  private final Consumer<Optional<List<T>>> currentSet;

  /** {@code currentSet} gets each whole set, and nothing in its place during an outage. */
  ChangePrinter(
      FollowStatus status,
      ChangeFormat<T> format,
      Clock clock,
      PrintWriter out,
      Consumer<Optional<List<T>>> currentSet) {
    this.status = status;
    this.format = format;
    this.clock = clock;
    this.out = out;
    this.currentSet = currentSet;
  }

  /** A listener that prints the items which {@code items} makes of answers. */
  Listener ofAnswers(Function<List<Answer>, List<T>> items) {
    return new Listener() {
      @Override
      public void updated(Update update) {
        accept(update.via(), update.outage().isEmpty(), items.apply(update.answers()));
        print(items.apply(update.removed()), List.of(), items.apply(update.added()));
      }

      @Override
      public void lost(Outage outage) {
        suspend(outage);
      }
    };
  }

  static ServiceListener ofServices(ChangePrinter<Service> printer) {
    return new ServiceListener() {
      @Override
      public void updated(ServiceUpdate update) {
        printer.accept(update.via(), update.outage().isEmpty(), update.services());
        printer.status.leftOut(update.unresolved());
        printer.print(update.removed(), update.updated(), update.added());
      }

      @Override
      public void lost(Outage outage) {
        printer.suspend(outage);
      }
    };
  }

  private void accept(Update.Via via, boolean current, List<T> set) {
    status.updated(via, current, set.isEmpty());
    currentSet.accept(current ? Optional.of(set) : Optional.empty());
  }

  private void suspend(Outage outage) {
    currentSet.accept(Optional.empty());
    status.lost(outage);
  }

  private void print(List<T> removed, List<T> updated, List<T> added) {
    ZonedDateTime now = ZonedDateTime.now(clock);
    removed.forEach(item -> out.println(format.line(now, ChangeFormat.Event.REMOVE, item)));
    updated.forEach(item -> out.println(format.line(now, ChangeFormat.Event.UPDATE, item)));
    added.forEach(item -> out.println(format.line(now, ChangeFormat.Event.ADD, item)));
    // This flushes too.
    if (out.checkError()) {
      status.stop();
    }
  }
}
