package io.llqgateway.internal.source.zone;

import io.llqgateway.internal.dns.DnsName;
import io.llqgateway.internal.dns.DnsRecord;
import io.llqgateway.internal.dns.Soa;
import io.llqgateway.internal.source.ZoneChange;
import java.util.ArrayList;
import java.util.LinkedHashMap;
import java.util.LinkedHashSet;
import java.util.List;
import java.util.Map;
import java.util.Set;
import org.xbill.DNS.Type;

/** Reads the records of an IXFR response (RFC 1995 §4), and keeps what they change. */
final class ZoneDiff {
  private enum Expecting {
    NEWEST_SOA,
    OLDEST_SOA,
    DELETIONS,
    ADDITIONS,
    NOTHING
  }

  /** The response is not the list of changes that was asked for. */
  static final class UnusableException extends Exception {
    private static final long serialVersionUID = 1;

    UnusableException(String reason) {
      super(reason);
    }
  }

  /** Every owner of a changed record, leaving out the zone's own SOA. */
  final Set<DnsName> names = new LinkedHashSet<>();

  /** The records that came or went, in order. A deleted one has {@link DnsRecord#TTL_REMOVE}. */
  final List<DnsRecord> records = new ArrayList<>();

  /** Names with a changed wildcard below them, or a changed CNAME or DNAME. */
  final Set<DnsName> subtrees = new LinkedHashSet<>();

  final Set<DnsName> delegations = new LinkedHashSet<>();

  /**
   * For the version being read, how much more often each record is added than deleted. A secondary
   * NSD joins several versions into one, and lists a record that came and went on both sides.
   */
  private final Map<DnsRecord, Integer> balances = new LinkedHashMap<>();

  private final DnsName apex;
  private Expecting expecting = Expecting.NEWEST_SOA;
  private int serial;
  private int newestSerial;
  private boolean deleted;
  private boolean addedAfterDeleting;
  private boolean deletedEarlier;

  ZoneDiff(DnsName apex, int fromSerial) {
    this.apex = apex;
    this.serial = fromSerial;
  }

  boolean isComplete() {
    return expecting == Expecting.NOTHING;
  }

  int newestSerial() {
    return newestSerial;
  }

  /** Whether a name may have vanished in one version of the zone and come back in a later one. */
  boolean mayHideAGap() {
    return addedAfterDeleting;
  }

  void read(DnsRecord record) throws UnusableException {
    if (Soa.isSoa(record) && record.name().equals(apex)) {
      readSoa(Soa.serial(record));
    } else if (expecting == Expecting.DELETIONS || expecting == Expecting.ADDITIONS) {
      deleted |= expecting == Expecting.DELETIONS;
      addedAfterDeleting |= deletedEarlier && expecting == Expecting.ADDITIONS;
      note(record.withTtl(Math.max(0, record.ttl())), expecting == Expecting.DELETIONS ? -1 : 1);
    } else {
      throw new UnusableException(
          expecting == Expecting.OLDEST_SOA ? "it sends the whole zone" : "a record is misplaced");
    }
  }

  private void readSoa(int found) throws UnusableException {
    if (expecting == Expecting.NEWEST_SOA) {
      if (found != serial && !Soa.isAfter(found, serial)) {
        throw new UnusableException("it has only an older version");
      }
      newestSerial = found;
      // With no newer version, the SOA record is the whole response (RFC 1995 §2).
      expecting = found == serial ? Expecting.NOTHING : Expecting.OLDEST_SOA;
    } else if (expecting == Expecting.DELETIONS) {
      serial = found;
      expecting = Expecting.ADDITIONS;
    } else if (expecting != Expecting.NOTHING && found == serial) {
      endVersion();
      deletedEarlier = deleted;
      expecting = found == newestSerial ? Expecting.NOTHING : Expecting.DELETIONS;
    } else {
      throw new UnusableException("its versions do not follow each other");
    }
  }

  private void endVersion() {
    balances.forEach(
        (record, balance) -> {
          if (balance < 0) {
            records.add(record.withTtl(DnsRecord.TTL_REMOVE));
          }
        });
    balances.forEach(
        (record, balance) -> {
          if (balance > 0) {
            records.add(record);
          }
        });
    balances.clear();
  }

  /** What the changes mean for answers that the gateway only caches. */
  ZoneChange toChange() {
    Set<DnsName> below = new LinkedHashSet<>(subtrees);
    // A name may have been the first or last under any of its ancestors, which a wildcard beside
    // that ancestor then no longer answers for, or does again (RFC 4592 §2.2.2).
    for (DnsName name : names) {
      DnsName top = name;
      while (!top.equals(apex) && !top.parent().equals(apex)) {
        top = top.parent();
      }
      if (!top.equals(apex)) {
        below.add(top);
      }
    }
    Set<DnsName> owners = new LinkedHashSet<>(names);
    owners.add(apex);
    return new ZoneChange(apex, owners, below);
  }

  private void note(DnsRecord record, int step) {
    DnsName name = record.name();
    int type = record.type();
    if (!name.isUnder(apex)) {
      return;
    }
    names.add(name);
    // The key is replaced, so that it has the latest TTL.
    Integer balance = balances.remove(record);
    balances.put(record, balance == null ? step : balance + step);
    boolean belowApex = !name.equals(apex);
    if (name.isWildcard() && belowApex) {
      subtrees.add(name.parent());
    }
    if (type == Type.CNAME || type == Type.DNAME) {
      subtrees.add(name);
    } else if (type == Type.NS && belowApex) {
      delegations.add(name);
    }
  }
}
