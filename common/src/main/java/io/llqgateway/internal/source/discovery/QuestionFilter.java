package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.source.Source;
import io.llqgateway.internal.source.SourceListener;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.source.Watch;
import java.util.List;

/** Lets a stranger speak only for the question that it was asked. */
record QuestionFilter(Source source) implements Source {
  @Override
  public Watch open(Question question, SourceListener listener) {
    return source.open(question, filtering(question, listener));
  }

  static SourceListener filtering(Question question, SourceListener listener) {
    return new SourceListener() {
      @Override
      public void snapshot(List<DnsRecord> records) {
        listener.snapshot(relevant(records));
      }

      @Override
      public void delta(List<DnsRecord> removed, List<DnsRecord> added) {
        listener.delta(relevant(removed), relevant(added));
      }

      @Override
      public void lost(SourceOutage outage) {
        listener.lost(outage);
      }

      private List<DnsRecord> relevant(List<DnsRecord> records) {
        return records.stream().filter(question::isAnsweredBy).toList();
      }
    };
  }

  @Override
  public void close() {
    source.close();
  }
}
