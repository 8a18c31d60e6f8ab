package io.llqgateway.internal.server.query;

import io.llqgateway.internal.answers.cache.AliasChain;
import io.llqgateway.internal.answers.cache.AnswerKey;
import io.llqgateway.internal.answers.cache.EncodedResponse;
import io.llqgateway.internal.answers.cache.ExtendedError;
import io.llqgateway.internal.answers.cache.ReplySanitizer;
import io.llqgateway.internal.dns.DnsMessage;
import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Edns;
import io.llqgateway.internal.dns.EdnsOption;
import io.llqgateway.internal.dns.Header;
import io.llqgateway.internal.dns.Question;
import io.llqgateway.internal.settings.Options;
import java.util.ArrayList;
import java.util.HashSet;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Set;
import java.util.function.Consumer;
import java.util.stream.Collectors;
import java.util.stream.Stream;
import org.jspecify.annotations.Nullable;
import org.xbill.DNS.Rcode;

/**
 * Completes a partial answer: it looks up each alias's target at its own route, and a delegated
 * name at other servers, and joins the replies (RFC 1034 §4.3.2). It lives on the core loop.
 */
final class ChainResolution {
  private final Lookups lookups;
  private final AnswerKey key;
  private final Consumer<EncodedResponse> reply;
  private final long startedAtVersion;
  private final Set<DnsRecord> answers = new LinkedHashSet<>();
  private final List<DnsRecord> proofs = new ArrayList<>();
  private final Set<EdnsOption> errors = new LinkedHashSet<>();
  private final Set<Question> aliases = new HashSet<>();

  /** The flags that every reply so far has had. */
  private int commonFlags = Header.AD | Header.RA;

  /** The referral that is being followed. It is the answer if nobody serves the child zone. */
  private @Nullable AliasChain referral;

  private boolean authoritative;

  /** Limits how long the whole is cached: 0 after an uncached part, or else a referral's TTL. */
  private int cacheSeconds = Integer.MAX_VALUE;

  private EncodedResponse.Origin origin = EncodedResponse.Origin.CACHE;

  private ChainResolution(
      Lookups lookups, AnswerKey key, long startedAtVersion, Consumer<EncodedResponse> reply) {
    this.lookups = lookups;
    this.key = key;
    this.startedAtVersion = startedAtVersion;
    this.reply = reply;
  }

  /**
   * Takes the answer of the question's own route, which was sought at this version, and gives the
   * whole.
   */
  static Consumer<EncodedResponse> completing(
      Lookups lookups, AnswerKey key, long version, Consumer<EncodedResponse> reply) {
    return first -> {
      if (first.isPartial()) {
        new ChainResolution(lookups, key, version, reply).add(key, first);
      } else {
        reply.accept(first);
      }
    };
  }

  private void lookUp(Question link, AnswerKey.Scope scope) {
    AnswerKey next = key.with(link, scope);
    lookups.find(next, found -> add(next, found));
  }

  private void add(AnswerKey asked, EncodedResponse found) {
    DnsMessage message = found.toMessage(lookups.loop);
    AliasChain chain = new AliasChain(message);
    int rcode = message.rcode();
    boolean refused = rcode == Rcode.REFUSED;
    boolean referred = isReferred(chain);
    if (!refused && rcode != Rcode.NOERROR && rcode != Rcode.NXDOMAIN) {
      fail(
          rcode == Rcode.YXDOMAIN ? rcode : Rcode.SERVFAIL,
          message.option(EdnsOption.EXTENDED_ERROR));
      return;
    }
    if (!refused) {
      noteOrigin(asked, found);
      cacheSeconds = referred ? Math.min(cacheSeconds, chain.lifetime()) : cacheSeconds;
    }
    if (!refused && !referred) {
      append(chain);
    } else if (hasOtherServers(asked, referred)) {
      referral = referred ? chain : null;
      lookUp(asked.question(), AnswerKey.Scope.DELEGATED);
    } else if (hasResolver()) {
      fail(
          Rcode.SERVFAIL,
          refused
              ? message.option(EdnsOption.EXTENDED_ERROR)
              : ExtendedError.OTHER.saying("the resolver does not recurse"));
    } else if (asked.scope() == AnswerKey.Scope.DELEGATED && referral != null) {
      append(referral);
    } else if (referred) {
      append(chain);
    } else {
      // The target is none of the upstream's, and without a resolver the gateway promises no more.
      finish(Rcode.NOERROR, List.of(), List.of());
    }
  }

  private static boolean isReferred(AliasChain chain) {
    return chain.isReferral() && chain.links().size() == 1;
  }

  private boolean hasResolver() {
    return !lookups.gateway.get(Options.RESOLVER).isEmpty();
  }

  /**
   * Where to go on after a referral or a refusal. An upstream that refuses a name of its own zone
   * has failed.
   */
  private boolean hasOtherServers(AnswerKey asked, boolean referred) {
    DnsName route = lookups.upstreams.routeOf(asked.question());
    if (route == null || asked.scope() != AnswerKey.Scope.ROUTE) {
      return false;
    }
    return route.isRoot()
        ? hasResolver()
        : referred && (hasResolver() || lookups.upstreams.zoneOf(DnsName.ROOT) != null);
  }

  private void append(AliasChain chain) {
    DnsMessage message = chain.reply();
    Question last = chain.last();
    // AA is about the first owner name (RFC 1035 §4.1.1), and AD about all (RFC 4035 §3.2.3).
    authoritative = answers.isEmpty() ? message.has(Header.AA) : authoritative;
    commonFlags &= message.flags();
    answers.addAll(message.answers());
    if (message.edns() != null) {
      errors.addAll(message.edns().options());
    }
    aliases.addAll(chain.links().subList(0, chain.links().size() - 1));
    if (aliases.size() > AliasChain.MAX_ALIASES || aliases.contains(last)) {
      fail(Rcode.SERVFAIL, ExtendedError.OTHER.saying("the aliases form a loop, or are too many"));
    } else if (chain.isPartial()
        && !isReferred(chain)
        && lookups.upstreams.canForward(last.name())) {
      proofs.addAll(
          setsNotIn(proofs, message.authority().stream().filter(ReplySanitizer::isProof).toList()));
      lookUp(last, AnswerKey.Scope.ROUTE);
    } else {
      finish(message.rcode(), message.authority(), message.additional());
    }
  }

  /** Two replies may differ at one name, as both sides of a zone cut have an NSEC record there. */
  private static List<DnsRecord> setsNotIn(List<DnsRecord> present, List<DnsRecord> offered) {
    Set<Question> sets = present.stream().map(ReplySanitizer::setOf).collect(Collectors.toSet());
    return ReplySanitizer.keepSets(offered, (set, records) -> !sets.contains(set));
  }

  /** The whole is cached only if each part is, and counts as coming from its least direct part. */
  private void noteOrigin(AnswerKey asked, EncodedResponse found) {
    EncodedResponse.Origin part = found.origin();
    if (part != EncodedResponse.Origin.GATEWAY && lookups.store.findCached(asked, false) == null) {
      cacheSeconds = 0;
    }
    if (part == EncodedResponse.Origin.STALE
        || (part == EncodedResponse.Origin.UPSTREAM && origin != EncodedResponse.Origin.STALE)) {
      origin = part;
    }
  }

  private void finish(int rcode, List<DnsRecord> authority, List<DnsRecord> additional) {
    int flags = commonFlags | (authoritative ? Header.AA : 0) | rcode;
    List<DnsRecord> fullAuthority =
        Stream.concat(authority.stream(), setsNotIn(authority, proofs).stream()).toList();
    DnsMessage whole =
        new DnsMessage(
            0,
            flags,
            List.of(key.question()),
            List.copyOf(answers),
            fullAuthority,
            additional,
            Edns.of(Edns.SAFE_PAYLOAD, List.copyOf(errors)));
    AliasChain chain = new AliasChain(whole);
    EncodedResponse answer = EncodedResponse.of(origin, chain, lookups.loop);
    if (cacheSeconds > 0) {
      lookups.store.put(
          key.with(key.question(), AnswerKey.Scope.CHAIN),
          chain,
          answer,
          startedAtVersion,
          cacheSeconds);
    }
    reply.accept(answer);
  }

  private void fail(int rcode, @Nullable EdnsOption error) {
    reply.accept(EncodedResponse.error(List.of(key.question()), rcode, error));
  }
}
