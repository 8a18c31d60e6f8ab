package io.llqgateway.internal.settings;

import io.llqgateway.internal.io.IpLiterals;
import io.llqgateway.internal.source.HostPort;
import io.llqgateway.internal.source.ServerUrl;
import java.net.Inet6Address;
import java.net.InetAddress;
import java.nio.file.Files;
import java.nio.file.Path;
import java.util.ArrayList;
import java.util.Arrays;
import java.util.HashSet;
import java.util.List;
import java.util.Map;
import java.util.Optional;
import java.util.OptionalInt;
import java.util.Set;
import java.util.regex.Pattern;
import org.jspecify.annotations.Nullable;

/**
 * Finds settings that are well formed one by one, but cannot work together or on this machine.
 *
 * @param faulty the options that are already reported; checks that depend on one are skipped
 */
record ConsistencyChecks(
    Settings settings,
    Map<Option<?>, Assignment> assignments,
    Set<Option<?>> faulty,
    List<String> problems) {
  /** A PEM block, ALGORITHM:NAME:SECRET, or a secret in base64. */
  private static final Pattern KEY_MATERIAL =
      Pattern.compile("(?i:-----BEGIN|hmac-\\w+:)|LS0tLS|[A-Za-z0-9+/]{20}=|[A-Za-z0-9+]{40}");

  /** Reports missing settings only if all keys are known, as one may otherwise be misspelt. */
  void run(boolean allKeysKnown) {
    checkLeases();
    checkListeners();
    checkUpstreams();
    checkFiles();
    checkAdvertisedPort();
    if (allKeysKnown) {
      checkRequired();
    }
  }

  private void checkLeases() {
    if (isValid(Options.MIN_LEASE, Options.MAX_LEASE)
        && settings.get(Options.MIN_LEASE).compareTo(settings.get(Options.MAX_LEASE)) > 0) {
      report(
          assignments.containsKey(Options.MIN_LEASE) ? Options.MIN_LEASE : Options.MAX_LEASE,
          0,
          "min-lease "
              + settings.texts(Options.MIN_LEASE).get(0)
              + " is above max-lease "
              + settings.texts(Options.MAX_LEASE).get(0));
    }
  }

  private void checkAdvertisedPort() {
    for (String text : settings.texts(Options.ADVERTISE)) {
      OptionalInt port = AdvertisedName.port(text);
      if (port.isPresent()
          && isValid(Options.LISTEN, Options.TLS_LISTEN)
          && listeners().stream()
              .noneMatch(
                  own ->
                      !own.option().equals(Options.HTTP_LISTEN)
                          && own.address().port() == port.getAsInt())) {
        report(
            Options.ADVERTISE,
            0,
            "the SRV records carry the ports of listen and tls-listen, and neither is "
                + port.getAsInt()
                + "; listen on that port, or write the name alone");
      }
    }
  }

  private void checkRequired() {
    if (isValid(Options.TLS_CERT, Options.TLS_KEY)
        && settings.get(Options.TLS_KEY).isPresent()
        && settings.get(Options.TLS_CERT).isEmpty()) {
      report(Options.TLS_KEY, 0, "needs tls-cert as well");
    }
    if (isValid(Options.UPSTREAM, Options.RESOLVER)
        && settings.get(Options.UPSTREAM).isEmpty()
        && settings.get(Options.RESOLVER).isEmpty()) {
      problems.add(
          "nothing to serve: set an upstream, as in --upstream llq://192.0.2.1, or a resolver");
    }
    if (isValid(Options.LISTEN, Options.TLS_LISTEN)
        && settings.get(Options.LISTEN).isEmpty()
        && settings.get(Options.TLS_LISTEN).isEmpty()) {
      report(Options.LISTEN, 0, "is off, and so is tls-listen: no client could connect");
    }
  }

  private record Listener(Option<?> option, int index, HostPort address) {}

  private List<Listener> listeners() {
    List<Listener> all = new ArrayList<>();
    for (Option<List<HostPort>> option : List.of(Options.LISTEN, Options.TLS_LISTEN)) {
      List<HostPort> addresses = settings.get(option);
      for (int i = 0; i < addresses.size(); i++) {
        all.add(new Listener(option, i, addresses.get(i)));
      }
    }
    settings
        .get(Options.HTTP_LISTEN)
        .ifPresent(address -> all.add(new Listener(Options.HTTP_LISTEN, 0, address)));
    return all;
  }

  private void checkListeners() {
    List<Listener> earlier = new ArrayList<>();
    for (Listener listener : listeners()) {
      for (Listener other : earlier) {
        if (reaches(listener.address(), other.address())
            || reaches(other.address(), listener.address())) {
          boolean written = assignments.containsKey(listener.option());
          Listener blamed = written ? listener : other;
          Listener taken = written ? other : listener;
          report(
              blamed.option(),
              blamed.index(),
              blamed.address()
                  + " is already taken by "
                  + taken.option().name()
                  + " "
                  + taken.address());
        }
      }
      earlier.add(listener);
    }
  }

  private void checkUpstreams() {
    List<UpstreamSpec> upstreams = settings.get(Options.UPSTREAM);
    Set<UpstreamSpec> seen = new HashSet<>();
    for (int i = 0; i < upstreams.size(); i++) {
      UpstreamSpec upstream = upstreams.get(i);
      ServerUrl url = upstream.url();
      if (!seen.add(upstream)) {
        report(Options.UPSTREAM, i, url + " is listed twice for the zone " + upstream.zone());
      }
      for (String problem : LinkZones.problems(upstream, upstreams)) {
        report(Options.UPSTREAM, i, problem);
      }
      checkNotOwnListener(Options.UPSTREAM, i, url.hostPort());
      checkNotOwnListener(Options.UPSTREAM, i, url.dns());
      checkReadable(Options.UPSTREAM, i, url.ca());
      checkReadable(Options.UPSTREAM, i, url.key());
    }
    List<HostPort> resolvers = settings.get(Options.RESOLVER);
    for (int i = 0; i < resolvers.size(); i++) {
      checkNotOwnListener(Options.RESOLVER, i, resolvers.get(i));
    }
    settings
        .get(Options.ADVERTISE)
        .flatMap(host -> LinkZones.whyNoServerName(host, upstreams))
        .ifPresent(problem -> report(Options.ADVERTISE, 0, problem));
  }

  private void checkNotOwnListener(Option<?> option, int index, @Nullable HostPort server) {
    if (server != null
        && listeners().stream()
            .anyMatch(own -> isValid(own.option()) && reaches(server, own.address()))) {
      report(
          option, index, server + " is this gateway's own listen address, which would make a loop");
    }
  }

  /** Whether what is sent to the target is sure to arrive at the listener. */
  private static boolean reaches(HostPort target, HostPort listener) {
    if (target.port() != listener.port() || target.port() == 0) {
      return false;
    }
    InetAddress to = address(target);
    InetAddress bound = address(listener);
    if (to == null || bound == null) {
      return target.host().equals(listener.host());
    }
    // A wildcard is bound address by address, so 127.0.0.2 stays free for another server.
    return (to.equals(bound) && IpLiterals.scopeOf(to).equals(IpLiterals.scopeOf(bound)))
        || (bound.isAnyLocalAddress()
            && to.equals(IpLiterals.parse(bound instanceof Inet6Address ? "::1" : "127.0.0.1")));
  }

  private static @Nullable InetAddress address(HostPort where) {
    return IpLiterals.parse(where.host().equals("localhost") ? "127.0.0.1" : where.host());
  }

  private void checkFiles() {
    for (Option<Optional<Path>> option :
        List.of(Options.TLS_CERT, Options.TLS_KEY, Options.TLS_CLIENT_CA, Options.DISCOVERED_CA)) {
      checkReadable(option, 0, settings.get(option).orElse(null));
    }
    // The value is not shown, because it may be the password itself.
    settings
        .get(Options.TLS_PASSWORD_FILE)
        .flatMap(TextFile::whyUnreadable)
        .ifPresent(
            why ->
                report(
                    Options.TLS_PASSWORD_FILE,
                    0,
                    "the file " + why + "; name a file whose first line is the password"));
    Path existing = settings.get(Options.STATE_DIR).orElse(null);
    while (existing != null && !Files.exists(existing)) {
      existing = existing.getParent();
    }
    if (existing != null && !Files.isDirectory(existing)) {
      report(Options.STATE_DIR, 0, existing + " is not a directory");
    }
  }

  private void checkReadable(Option<?> option, int index, @Nullable Path file) {
    if (file != null) {
      TextFile.whyUnreadable(file)
          .map(
              why ->
                  KEY_MATERIAL.matcher(file.toString()).find()
                      ? "no readable file has this name, which looks like a key and is not shown; put the key in a file, and name that"
                      : file + " " + why)
          .ifPresent(cause -> report(option, index, cause));
    }
  }

  private boolean isValid(Option<?>... options) {
    return Arrays.stream(options).noneMatch(faulty::contains);
  }

  private void report(Option<?> option, int index, String cause) {
    Assignment assignment = assignments.get(option);
    String place = option.name();
    if (assignment != null) {
      place =
          index < assignment.values().size()
              ? assignment.values().get(index).place()
              : assignment.place();
    }
    problems.add(place + ": " + cause);
  }
}
