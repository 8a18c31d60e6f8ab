package io.llqgateway.internal.source.discovery;

import io.llqgateway.internal.dns.Bytes;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.exchange.Callbacks;
import io.llqgateway.internal.exchange.DnsExchange;
import io.llqgateway.internal.io.Cancellable;
import io.llqgateway.internal.io.IpEndpoint;
import io.llqgateway.internal.io.Loop;
import io.llqgateway.internal.io.SerialCancellable;
import java.net.InetAddress;
import java.util.ArrayList;
import java.util.Comparator;
import java.util.List;
import java.util.Optional;
import java.util.function.Consumer;
import java.util.stream.Stream;
import org.xbill.DNS.Rcode;
import org.xbill.DNS.Type;

/**
 * The steps of RFC 8765 §6.1 and RFC 8764 §4: a name's zone, the zone's SRV targets, and their
 * addresses. Each step calls back once, never at once. "There is none" is an empty answer; a
 * failure means that the resolver could not say.
 */
public final class Discovery {
  private static final int MAX_ALIASES = 8;

  private final Loop loop;
  private final LookupCache cache;

  public Discovery(Loop loop, Resolver resolver) {
    this.loop = loop;
    this.cache = new LookupCache(loop, resolver);
  }

  /** Drops the replies that it has kept. */
  void forget() {
    cache.clear();
  }

  /** Asks for the name's SOA, and drops labels until a reply names the zone. */
  public Cancellable zone(DnsName name, DnsExchange.Callback<Optional<DnsName>> callback) {
    SerialCancellable steps = new SerialCancellable();
    findZone(name, steps, callback);
    return steps;
  }

  /** The zone's servers for the service, in the order in which to try them. */
  public Cancellable targets(
      DnsName zone, AdvertisedService service, DnsExchange.Callback<List<SrvTarget>> callback) {
    DnsName name = service.nameIn(zone);
    if (name == null) {
      return loop.schedule(0, () -> callback.answered(List.of()));
    }
    return ask(
        Question.of(name, Type.SRV),
        reply -> callback.answered(SrvTarget.ordered(targetsIn(reply, name), loop.random())),
        callback::failed);
  }

  /** The target's addresses, IPv4 first. They are looked up unless they came with it. */
  public Cancellable addresses(SrvTarget target, DnsExchange.Callback<List<InetAddress>> callback) {
    if (!target.addresses().isEmpty()) {
      return loop.schedule(0, () -> callback.answered(target.addresses()));
    }
    List<DnsRecord> found = new ArrayList<>();
    List<String> failures = new ArrayList<>();
    SerialCancellable steps = new SerialCancellable();
    Runnable last =
        () -> {
          if (found.isEmpty() && !failures.isEmpty()) {
            callback.failed(failures.get(0));
          } else {
            callback.answered(addressesIn(found));
          }
        };
    Runnable second = () -> steps.now(collect(target.host(), Type.AAAA, found, failures, last));
    steps.now(collect(target.host(), Type.A, found, failures, second));
    return steps;
  }

  private Cancellable collect(
      DnsName host, int type, List<DnsRecord> found, List<String> failures, Runnable next) {
    return ask(
        Question.of(host, type),
        reply -> {
          found.addAll(answers(reply, host, type));
          next.run();
        },
        reason -> {
          failures.add(reason);
          next.run();
        });
  }

  private void findZone(
      DnsName name, SerialCancellable steps, DnsExchange.Callback<Optional<DnsName>> callback) {
    Question question = Question.of(name, Type.SOA);
    Consumer<DnsMessage> read =
        reply -> {
          // Behind an alias, the SOA may be that of quite another zone.
          boolean alias = reply.answers().stream().anyMatch(each -> each.type() == Type.CNAME);
          Optional<DnsName> zone =
              Stream.concat(reply.answers().stream(), reply.authority().stream())
                  .filter(each -> !alias && each.type() == Type.SOA && name.isUnder(each.name()))
                  .map(DnsRecord::name)
                  .findFirst();
          if (zone.isEmpty() && !alias && isFailure(reply)) {
            // The name may lie in a child zone that is down, of which the parent knows nothing.
            callback.failed(failure(question, Rcode.string(reply.rcode())));
          } else if (zone.isEmpty() && name.labelCount() > (alias ? 1 : 2)) {
            findZone(name.parent(), steps, callback);
          } else {
            callback.answered(zone);
          }
        };
    steps.now(
        cache.ask(question, Callbacks.of(read, why -> callback.failed(failure(question, why)))));
  }

  private Cancellable ask(
      Question question, Consumer<DnsMessage> answered, Consumer<String> failed) {
    return cache.ask(
        question,
        Callbacks.of(
            reply -> {
              if (isFailure(reply)) {
                failed.accept(failure(question, Rcode.string(reply.rcode())));
              } else {
                answered.accept(reply);
              }
            },
            why -> failed.accept(failure(question, why))));
  }

  private static boolean isFailure(DnsMessage reply) {
    return reply.rcode() != Rcode.NOERROR && reply.rcode() != Rcode.NXDOMAIN;
  }

  private static String failure(Question question, String why) {
    return "the lookup of " + question + " failed: " + why;
  }

  private static List<SrvTarget> targetsIn(DnsMessage reply, DnsName name) {
    List<SrvTarget> targets = new ArrayList<>();
    for (DnsRecord record : answers(reply, name, Type.SRV)) {
      DnsName host = record.target();
      byte[] data = record.rdata();
      // The root as a target says that there is no such service (RFC 2782).
      if (host != null && !host.isRoot() && Bytes.u16(data, 4) != 0) {
        List<InetAddress> glue =
            addressesIn(
                reply.additional().stream().filter(each -> each.name().equals(host)).toList());
        targets.add(
            new SrvTarget(Bytes.u16(data, 0), Bytes.u16(data, 2), Bytes.u16(data, 4), host, glue));
      }
    }
    return targets;
  }

  /** The records of the type at the name, or at the end of its aliases. */
  private static List<DnsRecord> answers(DnsMessage reply, DnsName name, int type) {
    DnsName owner = name;
    for (int i = 0; i < MAX_ALIASES; i++) {
      List<DnsRecord> aliases = owned(reply, owner, Type.CNAME);
      DnsName next = aliases.isEmpty() ? null : aliases.get(0).target();
      if (next == null) {
        break;
      }
      owner = next;
    }
    return owned(reply, owner, type);
  }

  private static List<DnsRecord> owned(DnsMessage reply, DnsName owner, int type) {
    return reply.answers().stream()
        .filter(each -> each.type() == type && each.name().equals(owner))
        .toList();
  }

  private static List<InetAddress> addressesIn(List<DnsRecord> records) {
    List<InetAddress> addresses = new ArrayList<>();
    for (DnsRecord record :
        records.stream().sorted(Comparator.comparingInt(DnsRecord::type)).toList()) {
      byte[] data = record.rdata();
      if (record.type() == Type.A && data.length == 4) {
        addresses.add(IpEndpoint.ofIpv4(Bytes.i32(data, 0), 0).address());
      } else if (record.type() == Type.AAAA && data.length == 16) {
        addresses.add(new IpEndpoint(Bytes.i64(data, 0), Bytes.i64(data, 8), 0).address());
      }
    }
    return addresses;
  }
}
