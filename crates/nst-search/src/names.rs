//! Enums whose variants have fixed names in flags and files.

/// Defines a `Copy` enum with `ALL`, `name`, `Display`, `FromStr` and serde, all by the names given.
macro_rules! named_enum {
    ($(#[$doc:meta])* $type:ident { $($(#[$variant_doc:meta])* $variant:ident = $name:literal,)* }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        #[non_exhaustive]
        pub enum $type {
            $($(#[$variant_doc])* #[serde(rename = $name)] $variant,)*
        }

        impl $type {
            /// Every variant.
            pub const ALL: &[Self] = &[$(Self::$variant),*];

            /// The name used in flags and files.
            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => $name,)*
                }
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                formatter.pad(self.name())
            }
        }

        impl std::str::FromStr for $type {
            type Err = $crate::Error;
            fn from_str(name: &str) -> Result<Self, Self::Err> {
                let unknown = || $crate::Error::Setting(format!("'{name}' is not one of: {}", [$($name),*].join(", ")));
                Self::ALL.iter().copied().find(|variant| variant.name() == name).ok_or_else(unknown)
            }
        }
    };
}
pub(crate) use named_enum;
