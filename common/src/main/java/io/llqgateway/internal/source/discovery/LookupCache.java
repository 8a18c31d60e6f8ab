package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.exchange.RequestQueue;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.ExpiringMap;
import io.llqgateway.internal.io.Loop;
import java.time.Duration;
import java.util.ArrayList;
import java.util.HashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import java.util.function.Consumer;
import org.xbill.DNS.Rcode;

/** Asks the resolver, merges identical lookups, and keeps replies for their TTLs. */
final class LookupCache {
  static final int MAX_ENTRIES = 4096;

  private static final int MAX_REPLY_BYTES = 4096;
  private static final Duration MAX_TTL = Duration.ofHours(1);
  private static final int WINDOW = 128;

  private final Loop loop;
  private final Resolver resolver;
  private final ExpiringMap<Question, DnsMessage> replies;
  private final Map<Question, Lookup> lookups = new HashMap<>();
  private final RequestQueue queue;

  LookupCache(Loop loop, Resolver resolver) {
    this.loop = loop;
    this.resolver = resolver;
    queue = new RequestQueue(loop, WINDOW);
    replies = new ExpiringMap<>(loop, MAX_ENTRIES, MAX_TTL);
  }

  void clear() {
    replies.clear();
  }

  Cancellable ask(Question question, DnsExchange.Callback<DnsMessage> callback) {
    DnsMessage cached = replies.get(question);
    if (cached != null) {
      return loop.schedule(0, () -> callback.answered(cached));
    }
    Lookup lookup = lookups.computeIfAbsent(question, Lookup::new);
    lookup.callbacks.add(callback);
    lookup.enqueue(RequestQueue.Priority.ROUTINE);
    return () -> {
      if (lookup.callbacks.remove(callback) && lookup.callbacks.isEmpty()) {
        lookup.end(unused -> {});
      }
    };
  }

  /** One query, and all who wait for its reply. */
  private final class Lookup extends RequestQueue.Entry
      implements DnsExchange.Callback<DnsMessage> {
    private final Question question;
    private final Set<DnsExchange.Callback<DnsMessage>> callbacks = new LinkedHashSet<>();

    Lookup(Question question) {
      queue.super();
      this.question = question;
    }

    @Override
    protected Cancellable send() {
      return resolver.query(DnsMessage.query(Header.RD, question), this);
    }

    @Override
    public void answered(DnsMessage reply) {
      keep(question, reply);
      end(callback -> callback.answered(reply));
    }

    @Override
    public void failed(String reason) {
      end(callback -> callback.failed(reason));
    }

    private void end(Consumer<DnsExchange.Callback<DnsMessage>> outcome) {
      cancel();
      lookups.remove(question, this);
      // One callback may cancel another.
      for (DnsExchange.Callback<DnsMessage> callback : List.copyOf(callbacks)) {
        if (callbacks.remove(callback)) {
          outcome.accept(callback);
        }
      }
    }
  }

  private void keep(Question question, DnsMessage reply) {
    List<DnsRecord> records = new ArrayList<>(reply.answers());
    records.addAll(reply.authority());
    records.addAll(reply.additional());
    int ttl = records.stream().mapToInt(LookupCache::ttl).min().orElse(0);
    if (ttl > 0
        && (reply.rcode() == Rcode.NOERROR || reply.rcode() == Rcode.NXDOMAIN)
        && records.stream().mapToInt(DnsRecord::length).sum() <= MAX_REPLY_BYTES) {
      replies.put(question, reply, Duration.ofSeconds(ttl));
    }
  }

  private static int ttl(DnsRecord record) {
    return Soa.isSoa(record) ? Soa.negativeTtl(record) : record.ttl();
  }
}
