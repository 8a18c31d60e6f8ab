package io.llqgateway.internal.testkit;

import static org.assertj.core.api.Assertions.assertThat;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.RecordSet;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Function;

/** A server as its source shows it, without any protocol. A test decides what fails and when. */
public final class ScriptedServer {
  private final Loop loop;
  private final Zone zone;
  private final Set<Subscription> open = new LinkedHashSet<>();
  private Function<Question, SourceOutage.Kind> fault = question -> null;
  private boolean silent;
  private int opened;
  private int sources;

  public ScriptedServer(Loop loop, Zone zone) {
    this.loop = loop;
    this.zone = zone;
  }

  public Source newSource() {
    sources++;
    return new Source() {
      @Override
      public Watch open(Question question, SourceListener listener) {
        assertThat(open)
            .as("open twice")
            .noneMatch(each -> each.question.equals(question) && each.source.equals(this));
        Subscription subscription = new Subscription(this, question, listener);
        opened++;
        open.add(subscription);
        loop.execute(subscription::update);
        return subscription;
      }

      @Override
      public void close() {
        sources--;
        open.removeIf(each -> each.source.equals(this));
      }
    };
  }

  /** Sets how each question fails; null for one that works. */
  public void fail(Function<Question, SourceOutage.Kind> newFault) {
    fault = newFault;
    publish();
  }

  public void mend() {
    silent = false;
    fail(question -> null);
  }

  /** From now on it reports nothing at all. */
  public void hang() {
    silent = true;
  }

  /** Tells the subscribers how things stand. */
  public void publish() {
    List.copyOf(open).forEach(Subscription::update);
  }

  /** The questions that hold a working subscription. */
  public List<Question> subscribed() {
    return open.stream().filter(each -> each.told != null).map(each -> each.question).toList();
  }

  /** How many watches were ever opened. */
  public int opened() {
    return opened;
  }

  public int openSources() {
    return sources;
  }

  private final class Subscription implements Watch {
    private final Source source;
    private final Question question;
    private final SourceListener listener;
    private List<DnsRecord> told;
    private boolean auditing;

    Subscription(Source source, Question question, SourceListener listener) {
      this.source = source;
      this.question = question;
      this.listener = listener;
    }

    void update() {
      if (silent || !open.contains(this)) {
        return;
      }
      auditing = false;
      SourceOutage.Kind kind = fault.apply(question);
      List<DnsRecord> before = told;
      told = kind == null ? zone.records(question) : null;
      if (kind != null) {
        listener.lost(new SourceOutage(kind, "scripted " + kind));
      } else if (!told.equals(before)) {
        listener.changed(RecordSet.of(told));
      }
    }

    @Override
    public void audit() {
      auditing = true;
      update();
    }

    @Override
    public boolean isAuditing() {
      return auditing;
    }

    @Override
    public void close() {
      open.remove(this);
    }
  }
}
