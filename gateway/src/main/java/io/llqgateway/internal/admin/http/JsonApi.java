package io.llqgateway.internal.admin.http;

import com.fasterxml.jackson.core.JsonFactory;
import com.fasterxml.jackson.core.JsonGenerator;
import io.llqgateway.internal.answers.feed.AnswerSet;
import io.llqgateway.internal.answers.feed.FeedStatus;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Version;
import io.llqgateway.internal.source.SourceOutage;
import io.llqgateway.internal.upstream.UpstreamStatus;
import io.micrometer.core.instrument.Meter;
import io.micrometer.core.instrument.MeterRegistry;
import io.micrometer.core.instrument.Timer;
import io.micrometer.core.instrument.distribution.CountAtBucket;
import io.micrometer.core.instrument.distribution.HistogramSnapshot;
import io.netty.handler.codec.http.HttpResponseStatus;
import java.io.ByteArrayOutputStream;
import java.io.IOException;
import java.io.UncheckedIOException;
import java.util.Collection;
import java.util.List;
import java.util.Locale;
import java.util.Map;
import java.util.TreeMap;
import java.util.concurrent.TimeUnit;
import org.xbill.DNS.DClass;
import org.xbill.DNS.Type;

/** Writes the JSON documents under {@code /api}. */
final class JsonApi {
  /** The characters of record data in one response, which its questions share equally. */
  private static final int RECORD_BUDGET = 4 << 20;

  private static final JsonFactory JSON = new JsonFactory();

  private JsonApi() {}

  interface Fields {
    void write(JsonGenerator json) throws IOException;
  }

  static HttpReply health(Health health) {
    return document(
        json -> {
          json.writeStringField("state", health.state().label());
          json.writeArrayFieldStart("problems");
          for (Health.Problem problem : health.problems()) {
            json.writeStartObject();
            json.writeStringField("state", problem.state().label());
            json.writeStringField("text", problem.text());
            json.writeEndObject();
          }
          json.writeEndArray();
        });
  }

  static HttpReply upstreams(List<UpstreamStatus> upstreams) {
    return document(
        json -> {
          json.writeArrayFieldStart("upstreams");
          for (UpstreamStatus upstream : upstreams) {
            json.writeStartObject();
            json.writeStringField("zone", upstream.zone().toString());
            json.writeStringField("url", upstream.url());
            json.writeStringField("address", upstream.address());
            json.writeBooleanField("discovered", upstream.discovered());
            json.writeStringField("state", upstream.state().name().toLowerCase(Locale.ROOT));
            json.writeNumberField("questions", upstream.questions());
            json.writeStringField("detail", upstream.detail());
            json.writeStringField("followed_by", upstream.followedBy());
            json.writeStringField("delay", upstream.delay());
            UpstreamStatus.Traffic traffic = upstream.traffic();
            json.writeNumberField("replies", traffic.replies());
            json.writeNumberField("errors", traffic.errors());
            if (traffic.replies() > 0) {
              json.writeNumberField(
                  "latencySeconds", TimeUnit.NANOSECONDS.toMicros(traffic.latencyNanos()) / 1e6);
            }
            json.writeEndObject();
          }
          json.writeEndArray();
        });
  }

  static HttpReply questions(
      QuestionPageRequest query, QuestionPageRequest.Page page, long nowNanos) {
    return document(
        json -> {
          json.writeNumberField("total", page.total());
          json.writeNumberField("stale", page.stale());
          json.writeNumberField("matched", page.matched());
          json.writeNumberField("offset", query.offset());
          json.writeNumberField("limit", query.limit());
          json.writeArrayFieldStart("questions");
          for (FeedStatus feed : page.feeds()) {
            json.writeStartObject();
            writeState(json, feed, nowNanos);
            AnswerSet answers = feed.answers();
            writeRecords(
                json,
                answers == null ? List.of() : answers.records().list(),
                query.records(),
                RECORD_BUDGET / page.feeds().size());
            json.writeEndObject();
          }
          json.writeEndArray();
        });
  }

  static void writeQuestion(JsonGenerator json, Question question) throws IOException {
    json.writeStringField("name", question.name().toString());
    json.writeStringField("type", Type.string(question.type()));
    json.writeStringField("class", DClass.string(question.dnsClass()));
  }

  private static void writeState(JsonGenerator json, FeedStatus feed, long nowNanos)
      throws IOException {
    writeQuestion(json, feed.question());
    json.writeNumberField("subscribers", feed.subscribers());
    SourceOutage outage = feed.outage();
    AnswerSet answers = feed.answers();
    if (outage != null) {
      json.writeStringField("state", "stale");
      json.writeNumberField("staleSeconds", seconds(nowNanos - feed.lostNanos()));
      json.writeStringField("staleReason", outage.reason());
    } else {
      json.writeStringField("state", answers == null ? "pending" : "live");
    }
    json.writeBooleanField("answered", answers != null);
    if (answers != null) {
      json.writeNumberField("unchangedSeconds", seconds(nowNanos - answers.createdNanos()));
    }
  }

  private static void writeRecords(
      JsonGenerator json, List<DnsRecord> records, int maxRecords, int budget) throws IOException {
    json.writeNumberField("recordCount", records.size());
    json.writeArrayFieldStart("records");
    int left = budget;
    for (DnsRecord record : records.subList(0, Math.min(maxRecords, records.size()))) {
      String data = record.rdataText();
      left -= data.length() + DnsRecord.FIXED_LENGTH;
      if (left < 0) {
        break;
      }
      json.writeStartObject();
      json.writeStringField("type", Type.string(record.type()));
      json.writeNumberField("ttl", Integer.toUnsignedLong(record.ttl()));
      json.writeStringField("data", data);
      json.writeEndObject();
    }
    json.writeEndArray();
  }

  static HttpReply summary(MeterRegistry meters, boolean ready, long uptimeNanos) {
    return document(
        json -> {
          json.writeStringField("version", Version.TEXT);
          json.writeBooleanField("ready", ready);
          json.writeNumberField("uptimeSeconds", seconds(uptimeNanos));
          writeSums(json, "subscriptions", meters, "llq.gateway.subscriptions", "protocol");
          writeSums(
              json,
              "upstreamSubscriptions",
              meters,
              "llq.gateway.upstream.subscriptions",
              "protocol");
          writeSums(json, "events", meters, "llq.gateway.events", "protocol");
          writeSums(json, "drops", meters, "llq.gateway.drops", "reason");
          writeSums(json, "refusals", meters, "llq.gateway.refusals", "reason");
          writeSums(json, "responses", meters, "llq.gateway.responses", "rcode");
          writeLatency(json, meters.find("llq.gateway.fanout.latency").timers());
        });
  }

  private static void writeSums(
      JsonGenerator json, String field, MeterRegistry meters, String name, String tag)
      throws IOException {
    Map<String, Long> sums = new TreeMap<>();
    for (Meter meter : meters.find(name).meters()) {
      long value = Math.round(meter.measure().iterator().next().getValue());
      sums.merge(String.valueOf(meter.getId().getTag(tag)), value, Long::sum);
    }
    json.writeObjectFieldStart(field);
    for (Map.Entry<String, Long> sum : sums.entrySet()) {
      json.writeNumberField(sum.getKey(), sum.getValue());
    }
    json.writeEndObject();
  }

  private static void writeLatency(JsonGenerator json, Collection<Timer> timers)
      throws IOException {
    long count = 0;
    Map<Double, Long> buckets = new TreeMap<>();
    for (Timer timer : timers) {
      HistogramSnapshot snapshot = timer.takeSnapshot();
      count += snapshot.count();
      for (CountAtBucket bucket : snapshot.histogramCounts()) {
        buckets.merge(bucket.bucket(TimeUnit.SECONDS), Math.round(bucket.count()), Long::sum);
      }
    }
    json.writeObjectFieldStart("fanOutLatency");
    json.writeNumberField("count", count);
    json.writeArrayFieldStart("buckets");
    for (Map.Entry<Double, Long> bucket : buckets.entrySet()) {
      json.writeStartObject();
      json.writeNumberField("withinSeconds", bucket.getKey());
      json.writeNumberField("count", bucket.getValue());
      json.writeEndObject();
    }
    json.writeEndArray();
    json.writeEndObject();
  }

  private static double seconds(long nanos) {
    return TimeUnit.NANOSECONDS.toMillis(Math.max(0, nanos)) / 1e3;
  }

  static HttpReply document(Fields fields) {
    ByteArrayOutputStream bytes = new ByteArrayOutputStream();
    try (JsonGenerator json = JSON.createGenerator(bytes)) {
      json.writeStartObject();
      fields.write(json);
      json.writeEndObject();
      json.writeRaw('\n');
    } catch (IOException e) {
      throw new UncheckedIOException(e);
    }
    return new HttpReply(HttpResponseStatus.OK, "application/json", bytes.toByteArray());
  }
}
