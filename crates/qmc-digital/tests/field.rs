//! The field axioms, for every order.

use qmc_core::{Error, Seed};
use qmc_digital::Field;

#[test]
fn every_prime_power_gives_a_field_and_nothing_else_does() {
    let mut orders = 0;
    for q in (0..=256u32).chain([1009, 104_729, 67_108_859]) {
        let is_prime_power = (2..=q).find(|p| q % p == 0).is_some_and(|p| p.pow(q.ilog(p)) == q);
        let Ok(f) = Field::new(q) else {
            assert!(!is_prime_power, "{q}");
            continue;
        };
        assert!(is_prime_power && f.inverse(0).is_none(), "{q}");
        orders += 1;
        for a in (1..q).step_by(1 + q as usize / 1200) {
            assert_eq!(
                (f.mul(a, f.inverse(a).unwrap()), f.mul(a, 1), f.add(a, 0)),
                (1, a, a),
                "{q}"
            );
        }
        for trial in 0..2000 {
            let [a, b, c] = [0, 1, 2].map(|k| Seed::new(trial).below(k, q.into()) as u32);
            assert_eq!(f.mul(a, f.add(b, c)), f.add(f.mul(b, a), f.mul(c, a)), "{q}");
            assert_eq!(f.mul(a, f.mul(b, c)), f.mul(f.mul(a, b), c), "{q}");
            assert_eq!(f.add(a, f.add(b, c)), f.add(f.add(b, a), c), "{q}");
            assert_eq!(f.add(f.sub(a, b), b), a, "{q}");
        }
    }
    // There are 54 primes and 16 higher powers up to 256.
    assert_eq!(orders, 70 + 3);
}

/// The worked products in the AES standard, whose polynomial is the least of degree 8.
#[test]
fn gf_256_is_that_of_aes() {
    let f = Field::new(256).unwrap();
    assert_eq!((f.mul(0x57, 0x83), f.mul(0x57, 0x13), f.add(0x57, 0x83)), (0xc1, 0xfe, 0xd4));
}

#[test]
fn errors_say_what_to_use() {
    assert!(Field::new(6).unwrap_err().to_string().contains("the next prime is 7"));
    assert!(matches!(Field::new(512), Err(Error::TooLarge { limit: 256, .. })));
}
